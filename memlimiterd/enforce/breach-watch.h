/* Notices that an app has reached its memory.high, and that it is stuck there.
 *
 * While nothing happens we sleep on memory.events.local. An app at its limit changes that file a hundred
 * times a second, so for the length of an episode we sample on a timer instead. */
#pragma once

#include <systemd/sd-event.h>

#include "enforce/held-limit.h"
#include "policy/policy.h"

typedef enum BreachOutcome {
    BREACH_NO_NEWS,
    BREACH_REACHED, /* once in an episode */
    BREACH_STUCK,   /* at each sample, from stuck_kill_secs on */
} BreachOutcome;

/* Called from the loop after each sample, which is of the cgroup whoever is in it by now. It may stop the
 * watch.
 */
typedef void (*BreachHandler)(BreachOutcome outcome, const BreachSample *sample, void *userdata);

/* The pointers must be valid until the watch is stopped. */
typedef struct BreachOrder {
    sd_event *event;
    const LimiterSettings *settings;
    const char *cgroup;
    const HeldLimit *high;
    BreachHandler handler;
    void *userdata;
} BreachOrder;

/* Starts zeroed. */
typedef struct BreachWatch {
    BreachOrder order;
    sd_event_source *events, *timer;
    Episode episode; /* between episodes, its last sample has the count of events that we have seen */
    bool reached;    /* an episode at our own limit is under way */
} BreachWatch;

/* Events until now do not count. Does nothing if it has been started already. */
int breach_watch_start(BreachWatch *watch, const BreachOrder *order);
void breach_watch_stop(BreachWatch *watch);
/* Takes a sample now, and returns whether the app is pinned at our limit. */
bool breach_watch_is_pinned(const BreachWatch *watch, BreachSample *ret);
