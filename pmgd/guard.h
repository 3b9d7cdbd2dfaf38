/* Guards one process on its own timers: it is placed in a cgroup, limited, sampled, and judged by the policy.
 */
#pragma once

#include "guard-state.h"

/* -ESRCH if the process is gone, or has become another program since it was seen. */
int guard_new(const GuardContext *context, const Target *target, const FoundProcess *found, Guard **ret);
/* Puts back what it changed. */
Guard *guard_free(Guard *guard);

/* After a reload, before the old target is freed. Timers that are running go on. */
void guard_set_target(Guard *guard, const Target *target);
