/* The kernel's word that memory is under pressure: a file descriptor for each level. The main thread opens
 * them and hands them to the killer, which alone polls them, since polling a PSI trigger clears its event.
 */
#pragma once

#include <poll.h>

#include "config/settings.h"
#include "monitor/tracer.h"
#include "policy/system/sample.h"

typedef struct PressureEvents {
    EventSource source;
    /* Owned; negative for a level that is not armed. That of LEVEL_NONE is a reclaim trigger, which only
     * wakes us.
     */
    int fds[LEVEL_COUNT];
    Tracer *tracer; /* owned, and optional */
    char why[256];  /* this source and no better one, for a person */
} PressureEvents;

#define PRESSURE_EVENTS_NULL                                                                                 \
    ((PressureEvents){ .source = SOURCE_NONE, .fds = { -EBADF, -EBADF, -EBADF, -EBADF } })

/* Cannot fail: the last resort is a timer, which needs nothing. */
void pressure_events_open(PressureEvents *ret, const Settings *settings);
void pressure_events_close(PressureEvents *events);
const char *event_source_name(EventSource source);

/* Whether the start of any reclaim wakes the killer promptly. */
bool pressure_events_signal_reclaim(const PressureEvents *events);

#define PRESSURE_EVENT_FDS (LEVEL_COUNT + 1)
void pressure_events_prepare(const PressureEvents *events, struct pollfd fds[static PRESSURE_EVENT_FDS]);
/* The highest level that fired. */
Level pressure_events_dispatch(PressureEvents *events, const struct pollfd fds[static PRESSURE_EVENT_FDS]);
