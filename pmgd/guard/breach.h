/* What a guard does with a verdict: tells of the breach, and has the process killed if it may. */
#pragma once

#include "guard/guard-state.h"

void breach_handle(Guard *guard, const CeilingVerdict *verdict, const Sample *sample);

/* The figures of ListTargets, LimitExceeded and Killed. Sizes that are unlimited or unknown are left at
 * UINT64_MAX and 0. */
void target_describe(const Target *target, const Budget *budget, uid_t uid, const Sample *sample,
                     Record *record);
