/* Reads what a usage table holds of the cgroups. Allocates nothing. */
#pragma once

#include "exchange/short-cgroups.h"
#include "kernel/sysmem.h"
#include "policy/usage/usage.h"

/* The table's short cgroups. It comes before any unit, and after the table has its time. */
void cgroup_usage_read_short(ShortCgroups *entries, const UsageTable *before, UsageTable *ret);

/* The sizes, stalls and limits of a unit. leaf is the cgroup of one of its processes, at or below it.
 * pinned_slab is the whole system's. */
void cgroup_usage_read(CgroupUsage *c, const char *unit, const char *leaf, const UsageTable *table,
                       const MemInfo *memory, uint64_t pinned_slab);

/* The file cache that reclaim may not take, because of memory.min. */
uint64_t cgroup_usage_read_guaranteed(void);

/* Sets the process's over_limit and frozen. */
void cgroup_usage_read_condition(ProcessUsage *p);
