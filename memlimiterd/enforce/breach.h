/* Notices an app reaching its memory.high, reports that, and has the app killed if it is stuck there.
 *
 * While nothing happens we sleep on memory.events.local. An app at its limit changes that file a hundred
 * times a second, so for the length of an episode we sample on a timer instead. */
#pragma once

#include "control/kill-request.h"
#include "daemon/breach-hook.h"
#include "policy/policy.h"

typedef struct App App;

/* Starts zeroed. */
typedef struct Breach {
    sd_event_source *watch, *timer;
    Episode episode;  /* between episodes, its last sample has the count of events that we have seen */
    bool reported;    /* an episode at our own limit is under way */
    usec_t stuck_for; /* when it was found stuck */
    BreachHook *hook;
    KillRequest *kill;
} Breach;

/* Events until now do not count. Does nothing if the app is watched already. */
int breach_watch(App *app);
void breach_stop(App *app);
/* Counts, logs and emits LimitExceeded. */
void breach_announce(App *app, uint64_t limit, uint64_t current);
