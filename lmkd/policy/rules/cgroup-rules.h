/* A cgroup can be short too. One that is held at a limit and has ManagedOOMMemoryPressure=kill is judged by
 * the rule harm and by its own pressure limit, with victims from inside it. Pressure that comes from the
 * whole device is for rules.h alone. */
#pragma once

#include "policy/choice/past-kills.h"
#include "policy/rules/rules.h"

/* For each of a table's short cgroups. Starts zeroed. */
typedef struct CgroupRuleState {
    uint64_t id;
    usec_t judged_at;              /* the time of the table */
    usec_t over_since, hurt_since; /* 0 while it is not */
} CgroupRuleState;

/* The first verdict that would cost an app. It ranks the apps as it goes, and judges an old table only once.
 */
Verdict cgroup_rules_decide(CgroupRuleState states[static SHORT_CGROUPS_MAX], const Situation *situation,
                            bool fresh, const PastKills *past, Apps *apps, const ProcessUsage **ret_hurt);
