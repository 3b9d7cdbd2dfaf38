/* The command line that the daemons share. */
#pragma once

#include "base/macro.h"

#define EXIT_USAGE 2

typedef struct Options {
    const char *config; /* NULL: the documented places */
    bool dry_run;
    bool check_config;
    bool reload;
} Options;

/* An option of one daemon. A table of them ends with a zeroed entry. */
typedef struct ExtraOption {
    const char *name;
    const char *argument; /* its name in --help, or NULL if the option takes none */
    const char *help;
    int (*handle)(const char *argument, void *userdata);
} ExtraOption;

/* Opens the log too. Returns 1 to go on, 0 after --help or --version, and -EINVAL after a usage error. */
int options_parse(Options *ret, const char *program, const char *summary, const ExtraOption *extras,
                  void *userdata, int argc, char *argv[]);
