/* Notices that somebody needs a frozen app to read from a socket: a request has come, or messages are piling
 * up. A Wayland compositor drops a client that leaves a few hundred of those unread, and so may a bus.
 *
 * It holds a copy of each Unix socket on which the app listens, or whose other end is outside the app. */
#pragma once

#include <systemd/sd-event.h>

#include "base/macro.h"

typedef struct SocketWatch SocketWatch;

SocketWatch *socket_watch_new(uid_t user);

/* These three may block, so they are for a worker. pids are sorted. */
int socket_watch_find(SocketWatch *watch, const pid_t *pids, size_t n_pids);
bool socket_watch_has_request(const SocketWatch *watch);
SocketWatch *socket_watch_free(SocketWatch *watch);

/* For the loop, once the sockets are found. The handler hears of each arrival, and may detach the watch. */
typedef void (*SocketHandler)(bool filling, void *userdata);
int socket_watch_attach(SocketWatch *watch, sd_event *event, SocketHandler handler, void *userdata);
void socket_watch_detach(SocketWatch *watch);
