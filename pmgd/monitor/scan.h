/* One look through processes for those with a wanted argv[0]. Reading that can block for ever, so a scan
 * has its own copy of everything, and runs on a worker. */
#pragma once

#include <stdatomic.h>

#include "config/config.h"

typedef struct FoundProcess {
    pid_t pid;
    uint64_t start_time;
    uid_t uid;
    char argv0[COMMAND_MAX];
    char *program; /* where /proc/PID/exe pointed while it had that name; may be NULL */
    int error;     /* negative if /proc refused us: the rest is then a guess, good only for saying so */
} FoundProcess;

typedef struct PidSet {
    pid_t *pids;
    size_t n;
} PidSet;

/* Starts zeroed. */
typedef struct TargetScan {
    char **commands;
    size_t n_commands;
    bool everyone;
    PidSet only;  /* unless everyone */
    PidSet avoid; /* those that earlier scans are stuck on */

    _Atomic pid_t reading; /* the one member that the loop may read meanwhile */
    FoundProcess *found;   /* oldest process first, so parents come before their children */
    size_t n_found;
} TargetScan;

int scan_set_commands(TargetScan *scan, const Config *config);
int scan_run(TargetScan *scan);
void scan_done(TargetScan *scan);

int found_process_copy(FoundProcess *ret, const FoundProcess *found);
void found_process_done(FoundProcess *found);
/* Whether the process has run another program since. Does not block. */
bool found_process_is_outdated(const FoundProcess *found);

int pid_set_add(PidSet *list, pid_t pid);
void pid_set_done(PidSet *list);
