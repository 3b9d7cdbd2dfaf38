/* ro.config.per_app_memcg: an app's score sets how much of its memory is protected from reclaim, by Android's
 * table. That is memory.low on cgroup v2, where the slices above the app are raised to match, since they cap
 * it; and memory.soft_limit_in_bytes on v1. For the main thread. A process that shares a cgroup is moved to a
 * scope for this. With memory_recursiveprot, what an app does not use goes to its neighbours in the slice. */
#pragma once

#include "daemon/daemon.h"

typedef struct MemoryLowTable MemoryLowTable;
typedef struct MemoryLow MemoryLow;

/* Cheap until the first limit is set. Puts back what an earlier run left. */
int memory_low_table_new(Daemon *daemon, MemoryLowTable **ret);
/* Free each MemoryLow first. */
MemoryLowTable *memory_low_table_free(MemoryLowTable *limits);
/* For ExecStopPost=. */
int memory_low_restore(void);

/* Creates *slot if it is NULL. Borrows the handle. Failures are logged: a registration stands without it. */
void memory_low_set(MemoryLowTable *limits, const Process *process, int score, MemoryLow **slot);
/* Protects so many bytes of a cgroup v2, and moves no process. Creates *slot if it is NULL. Free *slot after
 * an error. */
int memory_low_hold(MemoryLowTable *limits, const char *cgroup, uint64_t bytes, MemoryLow **slot);
/* Puts back what was there. Takes NULL. */
MemoryLow *memory_low_free(MemoryLow *limit);

/* Android's table, in bytes. */
uint64_t memory_low_for_score(int score);
