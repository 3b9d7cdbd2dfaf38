#include "follow/daemon-link.h"

static int on_reply(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    const sd_bus_error *failure = sd_bus_message_get_error(reply);
    char text[CLIENT_EXPLANATION_MAX];
    DaemonLink *link = userdata;

    if (failure && !link->warned && !(error_means_absent(failure) && service_is_left_out(link->service))) {
        if (error_means_absent(failure))
            client_format_error(link->service, failure, text);
        else
            snprintf(text, sizeof text, "%s: %s", link->service->daemon, failure->message ?: failure->name);
        log_warning("%s", text);
    }
    link->warned = failure;
    return 0;
}

static void send_list(DaemonLink *link) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *call = NULL;

    int r = client_new_call(link->bus, link->service, NULL, link->member, &call);
    if (r >= 0)
        r = sd_bus_message_open_container(call, 'a', "(us)");
    for (size_t i = 0; r >= 0 && i < link->n; i++)
        r = sd_bus_message_append(call, "(us)", (uint32_t) link->entries[i].pid, link->entries[i].word);
    if (r >= 0)
        r = sd_bus_message_close_container(call);
    if (r >= 0)
        r = sd_bus_call_async(link->bus, NULL, call, on_reply, link, 0);
    if (r < 0)
        log_warning_errno(r, "Cannot tell %s: %m", link->service->daemon);
}

static int on_owner_changed(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    DaemonLink *link = userdata;
    const char *owner;

    if (sd_bus_message_read(message, "sss", NULL, NULL, &owner) > 0 && owner[0] && link->n > 0)
        send_list(link);
    return 0;
}

int daemon_link_init(DaemonLink *link, sd_bus *bus, const Service *service, const char *member) {
    char rule[160];

    *link = (DaemonLink){ .bus = bus, .service = service, .member = member };
    snprintf(rule, sizeof rule,
             "type='signal',sender='org.freedesktop.DBus',member='NameOwnerChanged',arg0='%s'",
             service->name);
    return sd_bus_add_match(bus, NULL, rule, on_owner_changed, link);
}

void daemon_link_set(DaemonLink *link, LinkEntry *entries, size_t n) {
    bool same = n == link->n;

    for (size_t i = 0; same && i < n; i++)
        same = entries[i].pid == link->entries[i].pid && streq(entries[i].word, link->entries[i].word);
    free(link->entries);
    link->entries = entries;
    link->n = n;
    if (!same)
        send_list(link);
}
