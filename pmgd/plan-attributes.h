/* The attributes of a plan, held on one cgroup for as long as a process is guarded. memory.high is among
 * them even if the plan does not set it, so that memlimiterd leaves it alone. */
#pragma once

#include "control/held-attribute.h"
#include "plan.h"

typedef struct Holdings Holdings;

/* Told of each attribute that cannot be held, possibly from within holdings_set_plan(). */
typedef void (*HoldingsFailure)(const Problem *problem, void *userdata);

int holdings_new(Daemon *daemon, Limits *limits, const char *cgroup, HoldingsFailure failure, void *userdata,
                 Holdings **ret);
/* Puts everything back. */
Holdings *holdings_free(Holdings *holdings);

/* What the old and the new plan share is not let go in between. */
void holdings_set_plan(Holdings *holdings, Plan *plan);
/* Makes room in memory.high for so much that is charged elsewhere. */
void holdings_set_carried(Holdings *holdings, uint64_t bytes);
