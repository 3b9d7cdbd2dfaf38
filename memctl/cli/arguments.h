/* The command line: the flags that every command takes, and the kinds of argument that several do. */
#pragma once

#include "cli/cli.h"

typedef struct Flags {
    bool json, help, version;
} Flags;

/* Takes the common flags out of argv, wherever they stand before "--", and returns how much is left. */
int flags_take(Flags *flags, int argc, char *argv[]);

/* Logs how the command is used, and returns ERROR_USAGE. */
int command_usage(const Command *command);

/* These log what is wrong, and return ERROR_USAGE. */
int argument_int(const char *what, const char *text, int64_t min, int64_t max, int64_t *ret);
int argument_pid(const char *text, pid_t *ret);
/* With a fraction or without. */
int argument_seconds(const char *text, usec_t *ret);
