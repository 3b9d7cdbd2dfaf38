/* A dry run frees nothing, so it chooses the same victim for as long as the shortage lasts. This has each app
 * reported once in a shortage. */
#pragma once

#include "policy/policy.h"

#define DRY_RUN_VICTIMS_MAX 16

/* Starts zeroed. */
typedef struct DryRun {
    struct DryRunVictim {
        pid_t pid; /* of the head at that time */
        int16_t score;
        uint64_t cgroup, sequence;
    } victims[DRY_RUN_VICTIMS_MAX];
    size_t n;
    usec_t short_at;
} DryRun;

/* After each decision. */
void dry_run_follow(DryRun *dry_run, const Decision *decision, const Params *params, usec_t now);
/* From now on it has. */
bool dry_run_has_reported(DryRun *dry_run, const Apps *apps, const App *app);
