#include "daemon/peer.h"

#include <stdio.h>

#define BUS_DRIVER "org.freedesktop.DBus"

static bool sent_by(sd_bus_message *message, const char *name) {
    const char *sender = sd_bus_message_get_sender(message);

    return sender && streq(sender, name);
}

static void peer_set_owner(Peer *peer, const char *owner) {
    if (streq(peer->owner, owner))
        return;
    string_copy(peer->owner, sizeof peer->owner, owner);
    if (peer->changed)
        peer->changed(peer_is_present(peer), peer->userdata);
}

static int on_owner_changed(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    const char *owner;

    if (sent_by(message, BUS_DRIVER) && sd_bus_message_read(message, "sss", NULL, NULL, &owner) > 0)
        peer_set_owner(userdata, owner);
    return 0;
}

static int on_owner_reply(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    const char *owner;

    if (!sd_bus_message_is_method_error(reply, NULL) && sd_bus_message_read(reply, "s", &owner) > 0)
        peer_set_owner(userdata, owner);
    return 0;
}

static int on_signal(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Peer *peer = userdata;

    if (sent_by(message, peer->owner))
        peer->signal(message, peer->userdata);
    return 0;
}

static int on_bus(sd_bus *bus, void *userdata) {
    Peer *peer = userdata;
    char rule[256];

    peer_set_owner(peer, "");

    snprintf(rule, sizeof rule, "type='signal',sender='" BUS_DRIVER "',member='NameOwnerChanged',arg0='%s'",
             peer->name);
    int r = sd_bus_add_match_async(bus, NULL, rule, on_owner_changed, NULL, peer);
    if (r >= 0)
        r = sd_bus_call_method_async(bus, NULL, BUS_DRIVER, "/org/freedesktop/DBus", BUS_DRIVER,
                                     "GetNameOwner", on_owner_reply, peer, "s", peer->name);
    if (r < 0 || !peer->signal)
        return r;

    snprintf(rule, sizeof rule, "type='signal',sender='%s'%s%s", peer->name, peer->match ? "," : "",
             peer->match ?: "");
    return sd_bus_add_match_async(bus, NULL, rule, on_signal, NULL, peer);
}

int peer_watch(Peer *peer, Daemon *daemon) {
    return daemon_add_bus_hook(daemon, on_bus, peer);
}

int peer_new_call(Daemon *daemon, const char *name, const char *path, const char *member,
                  sd_bus_message **ret) {
    if (!daemon_can_send(daemon))
        return -ENOTCONN;

    int r = sd_bus_message_new_method_call(daemon->bus, ret, name, path, name, member);
    return r < 0 ? r : sd_bus_message_set_auto_start(*ret, false);
}
