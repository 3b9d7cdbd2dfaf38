/* Apps and the daemon's counters as records: for the store, which outlasts a restart, and for clients. */
#pragma once

#include "state/app-table.h"

#define STATUS_KEY "status"
#define FROZEN_CGROUP_KEY "frozen_cgroup"

/* Stores the counters and what is ignored, under STATUS_KEY. */
void limiter_save(Limiter *limiter);
/* A failure is logged. Whatever a crash would leave to undo must not be done after one. */
int app_save(DeclaredApp *app);
void app_unsave(const DeclaredApp *app);

/* Returns whether its state would limit or freeze it, but only sets its score. ret says why, and the remedy.
 */
bool app_is_score_only(const DeclaredApp *app, Problem *ret);
int app_describe(const DeclaredApp *app, Record *record);
