/* What follows when an app is at its limit: the report, the operator's programs, and the kill. A handler is
 * called with the app when such a program has ended. */
#pragma once

#include "state/app.h"

/* Counts, logs and emits LimitExceeded, and may start on_first_breach. */
void app_breach_announce(DeclaredApp *app, uint64_t limit, uint64_t current, HookHandler on_profiled);
/* Starts on_breach, or without that has the app killed. Does nothing while either is under way. */
void app_breach_end_stuck(DeclaredApp *app, const BreachSample *sample, HookHandler on_dumped);
/* For on_dumped. */
void app_breach_kill_if_pinned(DeclaredApp *app);
/* Stops the watch, and waits for no program or kill any longer. */
void app_breach_stop(DeclaredApp *app);
