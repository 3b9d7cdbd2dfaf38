/* Finds the cgroup that a process's limits go on. One that it owns is used in place. Otherwise the process
 * and its descendants are moved to a transient scope, which keeps the slice and every setting of the old
 * unit's cgroup, and stops with that unit. Where that cannot be shown, the process stays. */
#pragma once

#include "control/victim.h"
#include "daemon/daemon.h"

typedef struct Placement {
    int error;       /* 0, or a negative errno: -EAGAIN for a cause that will pass */
    Problem problem; /* names the cause */
    char cgroup[CGROUP_PATH_MAX];
    /* The process is in a scope that was made for it. Its older pages stay charged where they were, so
     * it has to be sized from /proc too, and reclaimed with process_madvise(). */
    bool moved;
} Placement;

typedef struct PlacementJob PlacementJob;

typedef void (*PlacementHandler)(const Placement *placement, void *userdata);

/* The handler is called once, from the loop; *slot holds the job until just before. */
int placement_start(Daemon *daemon, const Process *process, PlacementHandler handler, void *userdata,
                    PlacementJob **slot);
/* Gives up waiting, and clears the slot. */
PlacementJob *placement_job_free(PlacementJob *job);
