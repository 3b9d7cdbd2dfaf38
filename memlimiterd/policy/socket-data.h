/* Whether somebody waits for an answer to what lies unread in a frozen app's socket.
 *
 * Whatever a client sends to the app is a request. What a server sends is mostly news that can wait, but
 * display servers and buses also pass on the requests of their other clients, such as a paste. */
#pragma once

#include "base/macro.h"

/* The app's. */
typedef enum SocketRole {
    SOCKET_LISTENER,
    SOCKET_SERVER,
    SOCKET_CLIENT,
    SOCKET_X11_CLIENT,
} SocketRole;

bool socket_data_is_request(SocketRole role, const uint8_t *data, size_t size, bool has_descriptors);
