/* The steps of a plan that are done once, to a process and its threads: all but SetAttribute. They can block,
 * so they run on a worker. A failure does not stop the later ones. */
#pragma once

#include "base/worker.h"
#include "kernel/cgroup.h"
#include "kernel/process.h"
#include "plan.h"

typedef struct Performance Performance;

/* Called once from the loop if a step failed; quiet if the step asks not to be logged. */
typedef void (*PerformFailure)(const Problem *problem, bool quiet, void *userdata);

/* cgroup is "" if the process has none of its own. *slot holds the performance until it is over. */
int perform_start(Worker *worker, Plan *plan, const Process *process, uid_t uid, const char *cgroup,
                  PerformFailure failure, void *userdata, Performance **slot);
/* Lets it finish unheard, and clears the slot. */
void perform_abandon(Performance *performance);

/* Whether the two have the same such steps. NULL has none. */
bool perform_same_steps(const Plan *a, const Plan *b);
