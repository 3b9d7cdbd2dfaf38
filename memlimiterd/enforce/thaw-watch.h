/* Notices that somebody is waiting for a frozen app: for one of its file locks, for it to act on a signal, or
 * in a command that systemd has started in its unit.
 *
 * The kernel has no event for a signal to a frozen process, so this polls. But whoever stops a unit reads its
 * cgroup.procs, and that brings the next look forward, with or without a bus. */
#pragma once

#include <systemd/sd-event.h>

#include "base/macro.h"

typedef struct ThawWatch ThawWatch;

typedef enum ThawCause {
    THAW_FOR_LOCK,
    THAW_FOR_SIGNAL,
    THAW_FOR_COMMAND,
} ThawCause;

/* Called from the loop. It must free the watch. */
typedef void (*ThawHandler)(ThawCause cause, void *userdata);

/* For a cgroup whose processes have all stopped. Returns -EBUSY if one of their locks is needed already. */
int thaw_watch_new(sd_event *event, const char *cgroup, ThawHandler handler, void *userdata, ThawWatch **ret);
ThawWatch *thaw_watch_free(ThawWatch *watch);
