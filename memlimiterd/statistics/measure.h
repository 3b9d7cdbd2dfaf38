/* Measures apps for the statistics. It walks their page tables, so it is for a worker's thread. */
#pragma once

#include <limits.h>

#include "kernel/cgroup.h"
#include "kernel/procfs.h"

typedef struct Measurement {
    char cgroup[CGROUP_PATH_MAX]; /* "" for the process alone */
    pid_t pid;                    /* 0 for a unit whose state is not declared */

    /* Results; pss is 0 if it has gone. */
    uint64_t resident, pss, swap;
    uint64_t anon; /* with swap, of its largest process, which the next fields describe */
    char name[PROCESS_NAME_MAX], command[PROCESS_NAME_MAX];
    uid_t uid;
} Measurement;

void measurement_take(Measurement *measurement);

/* Fills in the cgroups of the largest units that have at least so much resident, and for which is_declared()
 * does not hold. Returns their number. */
size_t measurement_find_units(Measurement *ret, size_t max, uint64_t least,
                              bool (*is_declared)(const char *cgroup, void *userdata), void *userdata);
