/* Takes memory from an app, on a worker's thread, in steps small enough to be cancelled between.
 *
 * First page-out.h takes what only the app maps. Then memory.reclaim, where the kernel has it, takes the rest
 * of the cgroup: unmapped page cache and shared memory. */
#pragma once

#include "base/worker.h"
#include "enforce/app-processes.h"

typedef struct ReclaimJob ReclaimJob;

typedef struct ReclaimResult {
    uint64_t resident_before, resident_after; /* of the cgroup's processes */
    const char *end;                          /* why it stopped, for a person */
    bool complete;                            /* it left nothing that could have gone */
} ReclaimResult;

typedef void (*ReclaimHandler)(const ReclaimResult *result, void *userdata);

#define RECLAIM_ALL UINT64_MAX
/* Also pages that do not compress, if zram has a disk to pass those on to. */
#define RECLAIM_ALL_FOR_WRITEBACK (UINT64_MAX - 1)

/* Reclaims the app's cgroup, or without one its process. A goal in bytes is met from anonymous memory alone.
 * The handler is called once, from the loop; *slot holds the job until just before. */
int reclaim_start(Worker *worker, const AppProcesses *app, uint64_t goal, ReclaimHandler handler,
                  void *userdata, ReclaimJob **slot);
/* No step begins after this, and the handler is not called. Clears the slot. */
void reclaim_cancel(ReclaimJob *reclaim);
