/* Follows another service on the bus. Anyone can send a signal straight to us with any content, and
 * sd-bus cannot match those by a well-known sender; so this tracks the name's owner, and believes only that.
 */
#pragma once

#include "daemon/daemon.h"

/* Lives in its user's struct, for as long as the loop runs. The handlers are optional. */
typedef struct Peer {
    const char *name;
    const char *match; /* more of the match rule, such as "member='Killed'"; NULL for all of its signals */
    void (*changed)(bool present, void *userdata); /* with true for each new owner */
    void (*signal)(sd_bus_message *message, void *userdata);
    void *userdata;

    char owner[32]; /* "" while the service is absent */
} Peer;

int peer_watch(Peer *peer, Daemon *daemon);

static inline bool peer_is_present(const Peer *peer) {
    return peer->owner[0] != 0;
}

/* A call to one of our daemons that does not start it: whoever stopped it meant that. */
int peer_new_call(Daemon *daemon, const char *name, const char *path, const char *member,
                  sd_bus_message **ret);
