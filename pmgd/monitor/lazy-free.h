/* How much of a process's anonymous memory it has given up with MADV_FREE, as many allocators do.
 *
 * The kernel counts those pages as anonymous until it needs them. Only smaps tells them from pages that were
 * written again. Reading that is costly and can block for ever, so it is done on a worker, and only while the
 * process seems to be over its limit. */
#pragma once

#include "base/worker.h"

typedef struct LazyFreeJob LazyFreeJob;

/* Starts zeroed. */
typedef struct LazyFree {
    uint64_t bytes;
    bool fresh; /* measured since the last sample */
    usec_t asked_at, measured_at;
    LazyFreeJob *job;
    void (*measured)(void *userdata);
    void *userdata;
} LazyFree;

/* Takes those pages off *anon. cgroup is "" for the process alone. If the result would be a breach or a guess
 * without a new measurement, starts one and returns the time at which to go on regardless; measured() is
 * called when it is ready. Otherwise returns 0. */
usec_t lazy_free_subtract(LazyFree *lazy, Worker *worker, pid_t pid, const char *cgroup, uint64_t limit,
                          uint64_t *anon);
void lazy_free_done(LazyFree *lazy);
