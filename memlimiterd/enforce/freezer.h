/* Freezes a cached app, has it reclaimed, and thaws it for a while if somebody waits for it.
 *
 * When the time has come we ask systemd first: a unit with a watchdog would be aborted for its silence, and
 * one that is starting or stopping would run into its timeout. cgroup.freeze outlives us, so the store says
 * that a cgroup is frozen before it is, and until it no longer is. */
#pragma once

#include "daemon/service-manager.h"
#include "enforce/reclaim.h"
#include "enforce/thaw-watch.h"

typedef struct App App;

/* Starts zeroed. */
typedef struct Freezer {
    sd_event_source *timer;
    usec_t not_before, backoff;
    ServiceManager manager; /* open while we ask */
    const char *obstacle;   /* why its unit is never frozen, or NULL */

    bool in_child; /* we have moved it: see cgroup-freeze.h */
    bool holding;  /* we have written 1 */
    bool frozen;   /* and the kernel has stopped every task */
    sd_event_source *watch;
    ThawWatch *thaw_watch;
    Reclaim *reclaim;
} Freezer;

/* With USEC_INFINITY, or for an app that is exempt, this thaws. */
void freezer_schedule(App *app, usec_t when);
/* Thaws, and cancels whatever is under way. If that returns true it was frozen, and the app needs saving. */
bool freezer_stop(App *app);

void freezer_store(const App *app, Record *record);
/* If a record from freezer_store() says frozen, thaws, sets what then differs in changes, and returns true.
 */
bool freezer_thaw_stored(const Record *record, Record *changes);
