/* Notices that a frozen app's sockets are filling up. A Wayland compositor drops a client that leaves a few
 * hundred messages unread, and so may a bus.
 *
 * It holds a copy of each Unix stream socket whose other end is outside the app, and wakes when data arrives.
 */
#pragma once

#include <systemd/sd-event.h>

#include "base/macro.h"

typedef struct SocketWatch SocketWatch;

/* pids are sorted. The handler may free the watch. */
int socket_watch_new(sd_event *event, const pid_t *pids, size_t n_pids, void (*handler)(void *userdata),
                     void *userdata, SocketWatch **ret);
SocketWatch *socket_watch_free(SocketWatch *watch);
