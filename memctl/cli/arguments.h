/* The command line: the flags that every command takes, a command's own options, and kinds of argument. */
#pragma once

#include "cli/cli.h"

typedef struct Flags {
    bool json, help, version;
} Flags;

/* Takes the common flags out of argv, wherever they stand before "--", and returns how much is left. */
int flags_take(Flags *flags, int argc, char *argv[]);

/* One of a command's own options, and where its value goes. A table has up to eight, and a zeroed one. */
typedef struct Option {
    const char *name;
    char letter; /* 0 for none */
    bool *given; /* alone, the option takes no value; with text, it may have one after "=" */
    const char **text;
    usec_t *seconds;
    int64_t *number;
    const char *what; /* that number is called in an error */
    int64_t min, max;
} Option;

/* Moves the other arguments to the end of argv, and returns the index of the first. Logs what is wrong, and
 * returns ERROR_USAGE. */
int options_parse(const Option *options, int argc, char *argv[]);
/* The same, but the options end at the first other argument. */
int options_parse_leading(const Option *options, int argc, char *argv[]);
/* For a command that takes nothing but options. Returns 0 or ERROR_USAGE. */
int options_parse_only(const Command *command, const Option *options, int argc, char *argv[]);

/* Logs how the command is used, and returns ERROR_USAGE. */
int command_usage(const Command *command);

/* These log what is wrong, and return ERROR_USAGE. */
int argument_int(const char *what, const char *text, int64_t min, int64_t max, int64_t *ret);
int argument_pid(const char *text, pid_t *ret);
/* With a fraction or without. */
int argument_seconds(const char *text, usec_t *ret);
