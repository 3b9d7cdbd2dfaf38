/* The steps of a plan that are done once, to a process and its threads: all but SetAttribute. They can block,
 * so they run on a worker. A failure does not stop the later ones. */
#pragma once

#include "base/worker.h"
#include "kernel/cgroup.h"
#include "kernel/process.h"
#include "profiles/plan.h"

typedef struct PlanSteps PlanSteps;

/* Called once from the loop if a step failed; quiet if the step asks not to be logged. */
typedef void (*PlanStepsFailure)(const Problem *problem, bool quiet, void *userdata);

/* cgroup is "" if the process has none of its own. *slot holds the job until it is over. */
int plan_steps_start(Worker *worker, ProfilePlan *plan, const Process *process, uid_t uid, const char *cgroup,
                     PlanStepsFailure failure, void *userdata, PlanSteps **slot);
/* Lets it finish unheard, and clears the slot. */
void plan_steps_abandon(PlanSteps *steps);

/* Whether the two have the same such steps. NULL has none. */
bool plan_steps_equal(const ProfilePlan *a, const ProfilePlan *b);
