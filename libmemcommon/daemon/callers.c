#include "daemon/callers.h"

#include <grp.h>

#include "base/array.h"
#include "base/constants.h"

/* The bus allows each user 256 connections. */
#define WAITING_MAX 1024

const Caller *callers_find(const Callers *c, sd_bus_message *call) {
    const char *name = sd_bus_message_get_sender(call);

    for (size_t i = 0; name && i < CALLERS_KNOWN_MAX; i++)
        if (streq(c->known[i].name, name))
            return &c->known[i];
    return NULL;
}

static int read_groups(sd_bus_message *reply, Caller *caller) {
    const struct group *group = getgrnam(MEMWARDEN_GROUP);
    const void *data;
    size_t size;

    int r = sd_bus_message_enter_container(reply, 'v', "au");
    if (r >= 0)
        r = sd_bus_message_read_array(reply, 'u', &data, &size);
    if (r < 0)
        return r;

    caller->in_group = false;
    for (size_t i = 0; group && i < size / sizeof(uint32_t); i++)
        caller->in_group |= ((const uint32_t *) data)[i] == group->gr_gid;
    return sd_bus_message_exit_container(reply);
}

static int read_credentials(sd_bus_message *reply, Caller *caller) {
    int r = sd_bus_message_enter_container(reply, 'a', "{sv}");

    while (r >= 0 && (r = sd_bus_message_enter_container(reply, 'e', "sv")) > 0) {
        const char *key;

        r = sd_bus_message_read(reply, "s", &key);
        if (r < 0)
            return r;
        if (streq(key, "UnixUserID"))
            r = sd_bus_message_read(reply, "v", "u", &caller->uid);
        else if (streq(key, "ProcessID"))
            r = sd_bus_message_read(reply, "v", "u", &caller->pid);
        else if (streq(key, "UnixGroupIDs"))
            r = read_groups(reply, caller);
        else
            r = sd_bus_message_skip(reply, "v");
        if (r >= 0)
            r = sd_bus_message_exit_container(reply);
    }
    return r < 0 ? r : caller->uid == (uid_t) -1 ? -ENODATA : 0;
}

/* Has the first sender's calls read again in their order, or refuses them. */
static void release_first_sender(Callers *c, int result) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *first = sd_bus_message_ref(c->waiting[0]);
    size_t n = 0;

    FOREACH_ARRAY(call, c->waiting, c->n_waiting) {
        if (!streq(sd_bus_message_get_sender(*call), sd_bus_message_get_sender(first))) {
            c->waiting[n++] = *call;
            continue;
        }
        int r = result < 0 ? result : sd_bus_enqueue_for_read(sd_bus_message_get_bus(*call), *call);
        if (r < 0)
            (void) sd_bus_reply_method_errnof(*call, r, "The bus did not say who is calling: %m");
        sd_bus_message_unref(*call);
    }
    c->n_waiting = n;
}

static void ask_bus(Callers *c);

static int on_credentials(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    /* A bus too old to tell the groups leaves that part to its policy. */
    Caller caller = { .uid = (uid_t) -1, .in_group = true };
    Callers *c = userdata;

    c->question = sd_bus_slot_unref(c->question);
    string_copy(caller.name, sizeof caller.name, sd_bus_message_get_sender(c->waiting[0]));
    int r = sd_bus_message_is_method_error(reply, NULL) ? -sd_bus_message_get_errno(reply)
                                                        : read_credentials(reply, &caller);
    if (r >= 0)
        c->known[c->next++ % CALLERS_KNOWN_MAX] = caller;
    release_first_sender(c, r);
    ask_bus(c);
    return 0;
}

static void ask_bus(Callers *c) {
    while (c->n_waiting > 0 && !c->question) {
        int r = sd_bus_call_method_async(sd_bus_message_get_bus(c->waiting[0]), &c->question,
                                         "org.freedesktop.DBus", "/org/freedesktop/DBus",
                                         "org.freedesktop.DBus", "GetConnectionCredentials", on_credentials,
                                         c, "s", sd_bus_message_get_sender(c->waiting[0]));
        if (r < 0)
            release_first_sender(c, r);
    }
}

static int on_message(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    const char *interface = sd_bus_message_get_interface(message),
               *sender = sd_bus_message_get_sender(message);
    Callers *c = userdata;

    if (!sd_bus_message_is_method_call(message, NULL, NULL) || !interface ||
        !streq(interface, c->interface) || !sender || strlen(sender) >= sizeof c->known->name ||
        callers_find(c, message))
        return 0;

    sd_bus_message **place = c->n_waiting < WAITING_MAX ? ARRAY_APPEND(c->waiting, c->n_waiting) : NULL;
    if (!place)
        return sd_bus_error_set(error, SD_BUS_ERROR_LIMITS_EXCEEDED, "Too many new callers are waiting.");
    *place = sd_bus_message_ref(message);
    ask_bus(c);
    return 1;
}

int callers_attach(Callers *c, sd_bus *bus, const char *interface) {
    c->interface = interface;
    return sd_bus_add_filter(bus, &c->filter, on_message, c);
}

void callers_detach(Callers *c) {
    FOREACH_ARRAY(call, c->waiting, c->n_waiting)
        sd_bus_message_unref(*call);
    free(c->waiting);
    sd_bus_slot_unref(c->question);
    sd_bus_slot_unref(c->filter);
    *c = (Callers){ 0 };
}
