/* Notices that somebody is waiting for a frozen app: for one of its file locks, for it to act on a signal,
 * in a command that systemd has started in its unit, or for it to read from a socket.
 *
 * The kernel has no event for a signal to a frozen process, so this polls, but mostly at long intervals.
 * Whoever stops or signals a whole unit reads its cgroup.procs, and that brings the next look forward. A look
 * takes as long as the app's files and descriptors make it, so a worker does it, on behalf of the app's user.
 */
#pragma once

#include "base/worker.h"
#include "enforce/app-processes.h"

typedef struct ThawWatch ThawWatch;

typedef enum ThawCause {
    THAW_FOR_NOTHING,
    THAW_FOR_LOCK,
    THAW_FOR_SIGNAL,
    THAW_FOR_COMMAND,
    THAW_FOR_SOCKET,
    THAW_FOR_REQUEST,
} ThawCause;

/* Called from the loop: with THAW_FOR_NOTHING if the first look finds nobody waiting, and then once more with
 * a cause, or with a negative errno if we cannot tell. After those two, it must free the watch. */
typedef void (*ThawHandler)(int cause, void *userdata);

/* For an app whose processes have all stopped. stops_unseen is for a unit that systemd may stop without
 * reading cgroup.procs. */
int thaw_watch_new(sd_event *event, Worker *worker, const AppProcesses *app, bool stops_unseen,
                   ThawHandler handler, void *userdata, ThawWatch **ret);
ThawWatch *thaw_watch_free(ThawWatch *watch);
