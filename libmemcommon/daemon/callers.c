#include "daemon/callers.h"

#include <grp.h>

#include "base/array.h"
#include "base/capacity.h"
#include "base/constants.h"

/* Twice as many as the bus has connections, so the one with the most always has more than one. */
#define WAITING_MAX 4096

/* A connection about which the bus is being asked. */
typedef struct Stranger {
    struct Stranger *next;
    Callers *callers;
    char name[CALLER_NAME_MAX];
    sd_bus_slot *question;
    sd_bus_message **calls; /* oldest first */
    size_t n_calls;
} Stranger;

const Caller *callers_find(const Callers *c, sd_bus_message *call) {
    const char *name = sd_bus_message_get_sender(call);

    for (size_t i = 0; name && i < CALLERS_KNOWN_MAX; i++)
        if (streq(c->known[i].name, name))
            return &c->known[i];
    return NULL;
}

/* The lookup can wait for a directory service, so it is repeated only while there is no such group. */
static gid_t find_group(void) {
    static gid_t gid = (gid_t) -1;
    const struct group *group = gid == (gid_t) -1 ? getgrnam(MEMWARDEN_GROUP) : NULL;

    return gid = group ? group->gr_gid : gid;
}

static int read_groups(sd_bus_message *reply, Caller *caller) {
    gid_t group = find_group();
    const void *data;
    size_t size;

    int r = sd_bus_message_enter_container(reply, 'v', "au");
    if (r >= 0)
        r = sd_bus_message_read_array(reply, 'u', &data, &size);
    if (r < 0)
        return r;

    caller->in_group = false;
    for (size_t i = 0; i < size / sizeof(uint32_t); i++)
        caller->in_group |= ((const uint32_t *) data)[i] == group;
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

static void stranger_free(Stranger *s) {
    s->callers->n_waiting -= s->n_calls;
    FOREACH_ARRAY(call, s->calls, s->n_calls)
        sd_bus_message_unref(*call);
    free(s->calls);
    sd_bus_slot_unref(s->question);
    free(s);
}

/* Has the connection's calls read again in their order, or refuses them. */
static int on_credentials(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    /* A bus too old to tell the groups leaves that part to its policy. */
    Caller caller = { .uid = (uid_t) -1, .in_group = true };
    Stranger *s = userdata;
    Callers *c = s->callers;

    string_copy(caller.name, sizeof caller.name, s->name);
    int result = sd_bus_message_is_method_error(reply, NULL) ? -sd_bus_message_get_errno(reply)
                                                             : read_credentials(reply, &caller);
    if (result >= 0)
        c->known[c->next++ % CALLERS_KNOWN_MAX] = caller;

    FOREACH_ARRAY(call, s->calls, s->n_calls) {
        int r = result < 0 ? result : sd_bus_enqueue_for_read(sd_bus_message_get_bus(*call), *call);
        if (r < 0)
            (void) sd_bus_reply_method_errnof(*call, r, "The bus did not say who is calling: %m");
    }
    LIST_REMOVE(c->strangers, s);
    stranger_free(s);
    return 0;
}

static int ask_bus(Callers *c, sd_bus *bus, const char *name, Stranger **ret) {
    _cleanup_free_ Stranger *s = malloc(sizeof(Stranger));

    if (!s)
        return -ENOMEM;
    *s = (Stranger){ .next = c->strangers, .callers = c };
    string_copy(s->name, sizeof s->name, name);

    int r = sd_bus_call_method_async(bus, &s->question, "org.freedesktop.DBus", "/org/freedesktop/DBus",
                                     "org.freedesktop.DBus", "GetConnectionCredentials", on_credentials, s,
                                     "s", name);
    if (r >= 0)
        *ret = c->strangers = TAKE_PTR(s);
    return r;
}

/* Whose the connections are is not known yet. So the one that has sent the most pays, with its newest call.
 */
static void refuse_one_call(Callers *c) {
    Stranger *busiest = c->strangers;

    for (Stranger *s = c->strangers; s; s = s->next)
        if (s->n_calls > busiest->n_calls)
            busiest = s;

    _cleanup_(sd_bus_message_unrefp) sd_bus_message *call = busiest->calls[--busiest->n_calls];
    c->n_waiting--;
    CAPACITY_EXCEEDED(
        WAITING_MAX,
        "More than %u calls from new connections were waiting, so some from the busiest were refused.");
    (void) sd_bus_reply_method_errorf(call, SD_BUS_ERROR_LIMITS_EXCEEDED,
                                      "At most %d calls from new connections can wait.", WAITING_MAX);
}

static int on_message(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    const char *interface = sd_bus_message_get_interface(message),
               *sender = sd_bus_message_get_sender(message);
    Callers *c = userdata;
    Stranger *s = c->strangers;

    if (!sd_bus_message_is_method_call(message, NULL, NULL) || !interface ||
        !streq(interface, c->interface) || !sender || strlen(sender) >= CALLER_NAME_MAX ||
        callers_find(c, message))
        return 0;

    while (s && !streq(s->name, sender))
        s = s->next;
    int r = s ? 0 : ask_bus(c, sd_bus_message_get_bus(message), sender, &s);
    if (r < 0)
        return sd_bus_error_set_errnof(error, r, "Cannot ask the bus who is calling: %m");

    sd_bus_message **place = ARRAY_APPEND(s->calls, s->n_calls);
    if (!place)
        return sd_bus_error_set_errno(error, ENOMEM);
    *place = sd_bus_message_ref(message);
    if (++c->n_waiting > WAITING_MAX)
        refuse_one_call(c);
    return 1;
}

int callers_attach(Callers *c, sd_bus *bus, const char *interface) {
    c->interface = interface;
    (void) find_group();
    return sd_bus_add_filter(bus, &c->filter, on_message, c);
}

void callers_detach(Callers *c) {
    for (Stranger *s; (s = c->strangers); stranger_free(s))
        c->strangers = s->next;
    sd_bus_slot_unref(c->filter);
    *c = (Callers){ 0 };
}
