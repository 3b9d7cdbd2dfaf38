#include "apps/subscriber.h"

#include <stdio.h>

#include "base/array.h"
#include "base/quota.h"

#define BUS_DRIVER "org.freedesktop.DBus"
#define KEY_MAX 48

static const char *store_key(const Subscriber *s, char ret[static KEY_MAX]) {
    snprintf(ret, KEY_MAX, SUBSCRIBER_KEY_PREFIX "%s", s->caller.name);
    return ret;
}

static void subscriber_save(const Subscriber *s) {
    _cleanup_(record_done) Record record = { 0 };
    char key[KEY_MAX];

    record_set_string(&record, "name", s->caller.name);
    record_set_u32(&record, "uid", s->caller.uid);
    record_set_u32(&record, "pid", (uint32_t) s->caller.pid);
    record_set_u64(&record, "start_time", s->start_time);
    store_put(s->limiter->store, store_key(s, key), &record);
}

static void subscriber_free(Subscriber *s) {
    LIST_REMOVE(s->limiter->subscribers, s);
    sd_bus_slot_unref(s->match);
    sd_bus_slot_unref(s->check);
    free(s);
}

static int subscriber_drop(Subscriber *s) {
    char key[KEY_MAX];

    store_remove(s->limiter->store, store_key(s, key));
    subscriber_free(s);
    return 0;
}

static int on_owner_changed(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    const char *sender = sd_bus_message_get_sender(message), *owner;

    if (sender && streq(sender, BUS_DRIVER) && sd_bus_message_read(message, "sss", NULL, NULL, &owner) > 0 &&
        !owner[0])
        return subscriber_drop(userdata);
    return 0;
}

/* Without a handler, sd-bus would close the connection over a match that is refused. */
static int on_match_reply(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    return 0;
}

/* It may have left before the match was in place, and a new bus gives its name to another. */
static int on_pid_reply(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    Subscriber *s = userdata;
    uint32_t pid;

    s->check = sd_bus_slot_unref(s->check);
    if (sd_bus_message_is_method_error(reply, NULL) || sd_bus_message_read(reply, "u", &pid) <= 0 ||
        pid != (uint32_t) s->caller.pid)
        return subscriber_drop(s);

    s->confirmed = true;
    s->limiter->subscriber_confirmed(s);
    return 0;
}

static int subscriber_follow(Subscriber *s, sd_bus *bus) {
    char rule[160];

    s->match = sd_bus_slot_unref(s->match);
    s->check = sd_bus_slot_unref(s->check);
    snprintf(rule, sizeof rule, "type='signal',sender='" BUS_DRIVER "',member='NameOwnerChanged',arg0='%s'",
             s->caller.name);
    int r = sd_bus_add_match_async(bus, &s->match, rule, on_owner_changed, on_match_reply, s);
    if (r < 0)
        return r;
    return sd_bus_call_method_async(bus, &s->check, BUS_DRIVER, "/org/freedesktop/DBus", BUS_DRIVER,
                                    "GetConnectionUnixProcessID", on_pid_reply, s, "s", s->caller.name);
}

static void subscriber_locate(Subscriber *s) {
    ProcStat stat;

    if (proc_read_cgroup(s->caller.pid, s->cgroup, sizeof s->cgroup) < 0 ||
        proc_read_stat(s->caller.pid, &stat) < 0 || stat.start_time != s->start_time)
        s->cgroup[0] = 0;
}

static Subscriber *subscriber_new(Limiter *limiter, const Caller *caller, uint64_t start_time) {
    Subscriber *s = malloc(sizeof(Subscriber));

    if (!s)
        return NULL;
    *s = (Subscriber){
        .next = limiter->subscribers, .limiter = limiter, .caller = *caller, .start_time = start_time
    };
    subscriber_locate(s);
    return limiter->subscribers = s;
}

int subscriber_add(Limiter *limiter, const Caller *caller, Subscriber **ret) {
    unsigned n = 0, n_of_uid = 0;
    ProcStat stat = { 0 };
    Subscriber *s;

    for (s = limiter->subscribers; s; s = s->next) {
        if (streq(s->caller.name, caller->name) && s->caller.pid == caller->pid) {
            *ret = s;
            return 0;
        }
        n++;
        n_of_uid += s->caller.uid == caller->uid;
    }
    if (quota_room((QuotaSize){ SUBSCRIBERS_MAX, SUBSCRIBERS_PER_UID_MAX }, caller->uid, n, n_of_uid) == 0)
        return -ENOBUFS;

    /* The process that made the connection may have left it to a child. Pressure still concerns that. */
    (void) proc_read_stat(caller->pid, &stat);
    s = subscriber_new(limiter, caller, stat.start_time);
    if (!s)
        return -ENOMEM;

    int r = subscriber_follow(s, limiter->daemon->bus);
    if (r < 0) {
        subscriber_free(s);
        return r;
    }
    s->confirmed = true;
    subscriber_save(s);
    *ret = s;
    return 0;
}

int subscriber_resume(Limiter *limiter, const Record *record) {
    Caller caller = { .uid = (uid_t) record_get_u64(record, "uid"),
                      .pid = (pid_t) record_get_u64(record, "pid") };
    ProcStat stat;

    if (proc_read_stat(caller.pid, &stat) < 0 || stat.start_time != record_get_u64(record, "start_time"))
        return -ESRCH;
    string_copy(caller.name, sizeof caller.name, record_get_string(record, "name"));
    return subscriber_new(limiter, &caller, stat.start_time) ? 0 : -ENOMEM;
}

int subscribers_follow(sd_bus *bus, void *userdata) {
    const Limiter *limiter = userdata;
    int r = 0;

    for (Subscriber *s = limiter->subscribers; s && r >= 0; s = s->next) {
        s->confirmed = false;
        r = subscriber_follow(s, bus);
    }
    return r;
}

void subscribers_locate(Limiter *limiter) {
    for (Subscriber *s = limiter->subscribers; s; s = s->next)
        subscriber_locate(s);
}

void subscribers_free(Limiter *limiter) {
    while (limiter->subscribers)
        subscriber_free(limiter->subscribers);
}
