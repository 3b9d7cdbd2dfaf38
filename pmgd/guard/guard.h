/* Guards one process on its own timers: it is placed in a cgroup, limited, sampled, and judged by the policy.
 */
#pragma once

#include "daemon/unit-watch.h"
#include "guard/guard-state.h"

/* -ESRCH if the process is gone, or has become another program since it was seen. */
int guard_new(const GuardContext *context, const Target *target, const FoundProcess *found, Guard **ret);
/* Takes the target over, unless it fails. */
int guard_new_for_unit(const GuardContext *context, Target *target, const WatchedUnit *unit, Guard **ret);
/* Puts back what it changed. */
Guard *guard_free(Guard *guard);

/* After a reload, before the old target is freed. Timers that are running go on. */
void guard_set_target(Guard *guard, const Target *target);
