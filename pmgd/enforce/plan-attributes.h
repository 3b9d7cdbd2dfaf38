/* The attributes of a plan, held on one cgroup for as long as a process is guarded. memory.high is among
 * them even if the plan does not set it, so that memlimiterd leaves it alone. */
#pragma once

#include "control/held-attribute.h"
#include "profiles/plan.h"

typedef struct PlanAttributes PlanAttributes;

/* Told of each attribute that cannot be held, possibly from within plan_attributes_set_plan(). */
typedef void (*PlanAttributesFailure)(const Problem *problem, void *userdata);

int plan_attributes_new(Daemon *daemon, HeldAttributes *limits, const char *cgroup,
                        PlanAttributesFailure failure, void *userdata, PlanAttributes **ret);
/* Puts everything back. */
PlanAttributes *plan_attributes_free(PlanAttributes *attributes);

/* What the old and the new plan share is not let go in between. */
void plan_attributes_set_plan(PlanAttributes *attributes, ProfilePlan *plan);
/* Makes room in memory.high for so much that is charged elsewhere. */
void plan_attributes_set_carried(PlanAttributes *attributes, uint64_t bytes);
