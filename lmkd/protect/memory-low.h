/* ro.config.per_app_memcg: an app's score sets how much of its memory is protected from reclaim, by
 * Android's table. That is memory.low on cgroup v2, where the slices above the app are raised to match,
 * since they cap it; and memory.soft_limit_in_bytes on v1. For the main thread. */
#pragma once

#include "daemon/daemon.h"

typedef struct SoftLimits SoftLimits;
typedef struct SoftLimit SoftLimit;

/* Cheap until the first limit is set. Puts back what an earlier run left. */
int soft_limits_new(Daemon *daemon, SoftLimits **ret);
/* Free each SoftLimit first. */
SoftLimits *soft_limits_free(SoftLimits *limits);
/* For ExecStopPost=. */
int soft_limits_restore_stored(void);

/* Creates *slot if it is NULL. Borrows the handle. Failures are logged: a registration stands without it. */
void soft_limit_set(SoftLimits *limits, const Process *process, int score, SoftLimit **slot);
/* The same for a size of the caller's choosing, on a cgroup v2 as it is. Free *slot after an error. */
int soft_limit_hold(SoftLimits *limits, const char *cgroup, uint64_t bytes, SoftLimit **slot);
/* Puts back what was there. Takes NULL. */
SoftLimit *soft_limit_free(SoftLimit *limit);

/* Android's table, in bytes. */
uint64_t soft_limit_for_score(int score);
