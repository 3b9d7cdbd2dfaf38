/* Freezes a cached app, has it reclaimed, and thaws it for a while if somebody waits for it.
 *
 * When the time has come we ask systemd first: a unit with a watchdog would be aborted for its silence, and
 * one that is starting or stopping would run into its timeout. cgroup.freeze outlives us, so the store says
 * that a cgroup is frozen before it is, and until it no longer is. */
#pragma once

#include "state/app.h"

/* With USEC_INFINITY, or for an app that is exempt, this thaws. */
void freezer_schedule(App *app, usec_t when);
/* Thaws, and cancels whatever is under way. If that returns true it was frozen, and the app needs saving. */
bool freezer_stop(App *app);

/* If a record from app_save() says frozen, thaws, sets what then differs in changes, and returns true.
 */
bool freezer_thaw_stored(const Record *record, Record *changes);
