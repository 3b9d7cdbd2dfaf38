/* The command line that the daemons share. */
#pragma once

#include "daemon/daemon.h"

#define EXIT_USAGE 2
/* From --check-config, when it may not read a file. The number is LSB's. */
#define EXIT_NOPERMISSION 4

typedef struct Options {
    const char *config; /* NULL: the documented places */
    bool dry_run;
    bool check_config;
} Options;

/* An option of one daemon. A table of them ends with a zeroed entry. */
typedef struct ExtraOption {
    const char *name;
    const char *argument; /* its name in --help, or NULL if the option takes none */
    const char *help;
    int (*handle)(const char *argument, void *userdata);
    int (*run)(void); /* in place of handle: runs instead of the daemon, and logs its failure */
} ExtraOption;

/* Of the functions, only run() logs its failure. */
typedef struct DaemonProgram {
    DaemonInfo info;
    const char *summary, *release_help;
    const ExtraOption *extras; /* may be NULL */
    int (*check_config)(const Options *options, void *userdata,
                        Problem *problem); /* prints if the options ask */
    int (*release)(void);
    /* Optional. Returns 0 to go on; otherwise its extra options have had it do something else than run, and
     * it has logged any failure, which is -EDOM for an error of usage. */
    int (*run_instead)(const Options *options, void *userdata);
    int (*run)(const DaemonInfo *info, const Options *options, void *userdata);
} DaemonProgram;

/* The whole of a daemon's main(): opens the log, does what the command line asks, and returns the exit
 * status. */
int daemon_main(const DaemonProgram *program, void *userdata, int argc, char *argv[]);
