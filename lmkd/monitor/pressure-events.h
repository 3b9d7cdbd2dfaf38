/* The kernel's word that memory is under pressure: a file descriptor for each level. The main thread opens
 * a monitor and hands it to the killer, which alone polls it, since polling a PSI trigger clears its event.
 */
#pragma once

#include <poll.h>

#include "monitor/tracer.h"
#include "shared/sample.h"
#include "shared/settings.h"

typedef struct Monitor {
    EventSource source;
    /* Owned; negative for a level that is not armed. That of LEVEL_NONE is a tripwire, which only wakes us.
     */
    int fds[LEVEL_COUNT];
    Tracer *tracer; /* owned, and optional */
    char why[256];  /* this source and no better one, for a person */
} Monitor;

#define MONITOR_NULL ((Monitor){ .source = SOURCE_NONE, .fds = { -EBADF, -EBADF, -EBADF, -EBADF } })

/* Cannot fail: the last resort is a timer, which needs nothing. */
void monitor_open(Monitor *ret, const Settings *settings);
void monitor_close(Monitor *monitor);
const char *event_source_name(EventSource source);

/* Whether the start of any reclaim wakes the killer promptly. */
bool monitor_tells_of_reclaim(const Monitor *monitor);

#define MONITOR_FDS (LEVEL_COUNT + 1)
void monitor_prepare(const Monitor *monitor, struct pollfd fds[static MONITOR_FDS]);
/* The highest level that fired. */
Level monitor_dispatch(Monitor *monitor, const struct pollfd fds[static MONITOR_FDS]);
