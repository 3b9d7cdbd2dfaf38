/* What an app uses, by its cgroup's books and by those of its processes. For any thread. */
#pragma once

#include "macro.h"

/* From memory.stat. The lists are what reclaim can take: shared memory is on the anonymous ones. */
typedef struct CgroupUsage {
    uint64_t active_anon, inactive_anon, active_file, inactive_file;
    uint64_t anon, file_mapped, slab_reclaimable;
} CgroupUsage;

int cgroup_usage_read(const char *cgroup, CgroupUsage *ret);

/* From /proc, which also knows the pages that are charged elsewhere. */
typedef struct ProcessUsage {
    uint64_t resident; /* summed */
    /* Of the largest process. Relatives share anonymous pages since their fork, so a sum would say too much.
     */
    uint64_t anon, swap;
} ProcessUsage;

ProcessUsage process_usage_read(const char *cgroup);
