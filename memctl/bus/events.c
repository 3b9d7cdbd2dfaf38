#include "bus/events.h"

#include <stdio.h>

static const Service *const services[] = { &service_lmkd, &service_pmgd, &service_limiter };

static int read_event(sd_bus_message *message, Record *event) {
    const char *member = sd_bus_message_get_member(message), *text;
    uint32_t pid;
    int32_t score;

    if (streq(member, "PropertiesChanged")) {
        _cleanup_(record_done) Record changed = { 0 };

        if (sd_bus_message_skip(message, "s") < 0 || record_read(&changed, message) <= 0 ||
            !record_find(&changed, "Pressure"))
            return -ENOMSG;
        record_set_string(event, "event", "Pressure");
        record_set_string(event, "level", record_get_string(&changed, "Pressure"));
        return 0;
    }

    record_set_string(event, "event", member);
    if (sd_bus_message_has_signature(message, "usi") &&
        sd_bus_message_read(message, "usi", &pid, &text, &score) > 0) {
        record_set_u32(event, "pid", pid);
        record_set_string(event, "state", text);
        record_set_i32(event, "score", score);
        return 0;
    }
    if (sd_bus_message_has_signature(message, "ussa{sv}") &&
        sd_bus_message_read(message, "uss", NULL, NULL, &text) > 0) {
        record_set_string(event,
                          streq(member, "Killed")       ? "reason"
                          : streq(member, "NextVictim") ? "why"
                                                        : "limit",
                          text);
        return record_read(event, message);
    }
    return -ENOMSG;
}

static int on_signal(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    _cleanup_(record_done) Record event = { 0 };
    const EventListener *listener = userdata;

    /* The bus checks the sender of a broadcast against our match. Anyone can address a signal to us. */
    if (sd_bus_message_get_destination(message) || read_event(message, &event) < 0)
        return 0;

    for (size_t i = 0; i < ELEMENTSOF(services); i++)
        if (streq(sd_bus_message_get_path(message), services[i]->path))
            record_set_string(&event, "daemon", services[i]->daemon);
    listener->handler(&event, listener->userdata);
    return 0;
}

static int subscribe(Cli *cli, const char *member, EventListener *listener) {
    int r = client_connect(cli);
    if (r < 0)
        return r;

    for (size_t i = 0; i < ELEMENTSOF(services); i++) {
        r = sd_bus_match_signal(cli->bus, NULL, services[i]->name, services[i]->path, NULL, member, on_signal,
                                listener);
        if (r < 0)
            return log_error_errno(r, "Cannot subscribe to %s: %m", services[i]->daemon);
    }
    return 0;
}

int events_subscribe(Cli *cli, EventListener *listener) {
    return subscribe(cli, NULL, listener);
}

int events_subscribe_kills(Cli *cli, EventListener *listener) {
    int r = subscribe(cli, "Killed", listener);

    return r < 0 ? r : subscribe(cli, "NextVictim", listener);
}
