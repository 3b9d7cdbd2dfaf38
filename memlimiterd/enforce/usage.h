/* What an app uses and may use, beyond what its cgroup's memory.stat tells. For any thread. */
#pragma once

#include "base/macro.h"

/* From /proc, which also knows the pages that are charged elsewhere. */
typedef struct AppUsage {
    uint64_t resident; /* summed */
    /* Of the largest process. Relatives share anonymous pages since their fork, so a sum would say too much.
     */
    uint64_t anon, swap;
} AppUsage;

/* Of the cgroup; if that is NULL or "", of the process alone. */
AppUsage app_usage_read(const char *cgroup, pid_t pid);

/* How much more the kernel can swap out to keep the cgroup within memory.high: the least that free swap, its
 * own swap limit and those of the slices above it leave. */
uint64_t swap_room_read(const char *cgroup);
