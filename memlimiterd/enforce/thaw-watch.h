/* Notices that somebody is waiting for a frozen app: for one of its file locks, for it to act on a signal,
 * in a command that systemd has started in its unit, or for it to read from a socket.
 *
 * The kernel has no event for a signal to a frozen process, so this polls, but mostly at long intervals.
 * Whoever stops or signals a whole unit reads its cgroup.procs, and that brings the next look forward. */
#pragma once

#include <systemd/sd-event.h>

#include "base/macro.h"

typedef struct ThawWatch ThawWatch;

typedef enum ThawCause {
    THAW_FOR_LOCK,
    THAW_FOR_SIGNAL,
    THAW_FOR_COMMAND,
    THAW_FOR_SOCKET,
} ThawCause;

/* Called from the loop. It must free the watch. */
typedef void (*ThawHandler)(ThawCause cause, void *userdata);

/* For a cgroup whose processes have all stopped. stops_unseen is for a unit that systemd may stop without
 * reading cgroup.procs. Returns -EBUSY if one of their locks is needed already. */
int thaw_watch_new(sd_event *event, const char *cgroup, bool stops_unseen, ThawHandler handler,
                   void *userdata, ThawWatch **ret);
/* Watches the sockets too, as an app with a window needs. */
int thaw_watch_add_sockets(ThawWatch *watch);
ThawWatch *thaw_watch_free(ThawWatch *watch);
