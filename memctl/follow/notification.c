#include "follow/notification.h"

#include "bus/events.h"
#include "formats/format.h"

#define NOTIFICATIONS "org.freedesktop.Notifications"
/* Of cached apps, whose end is routine. */
#define SCORE_ROUTINE 900

enum {
    URGENCY_LOW,
    URGENCY_NORMAL,
};

typedef struct Notifier {
    EventListener listener;
    sd_event *event;
    sd_bus *bus; /* the session's, opened at the first notification */
    bool caches_apps;
    uint64_t warned_shortage;
    pid_t warned_pid;
    uint32_t warning_id; /* the notification that its kill replaces; 0 if there is none */
} Notifier;

static void escape_markup(char to[static NOTIFICATION_TEXT_MAX], const char *from) {
    const char *end = to + NOTIFICATION_TEXT_MAX - sizeof "&amp;";

    /* A character of several bytes is not cut. */
    for (; *from && (to < end - 3 || (*from & 0xc0) == 0x80); from++)
        to = stpcpy(to, *from == '&'   ? "&amp;"
                        : *from == '<' ? "&lt;"
                        : *from == '>' ? "&gt;"
                                       : (char[]){ *from, 0 });
    *to = 0;
}

static bool is_warning(const Record *event) {
    return streq(record_get_string(event, "event"), "NextVictim");
}

void notification_format(const Record *kill, char ret_summary[static NOTIFICATION_TEXT_MAX],
                         char ret_body[static NOTIFICATION_TEXT_MAX]) {
    uint64_t size = record_get_u64(kill, "weight_bytes")
                        ?: record_get_u64(kill, "rss_bytes") + record_get_u64(kill, "swap_bytes");
    const char *why = record_get_string(kill, "why");
    char body[2 * NOTIFICATION_TEXT_MAX];

    snprintf(ret_summary, NOTIFICATION_TEXT_MAX,
             is_warning(kill) ? "%s may be closed to free memory" : "%s was closed to free memory",
             record_get_string(kill, "name"));
    if (is_warning(kill))
        snprintf(body, sizeof body, "Memory is running short. It holds %s, and %s. Save your work in it.",
                 SIZE(size), why);
    else if (why[0])
        snprintf(body, sizeof body, "Memory was running short. It held %s, and %s.", SIZE(size), why);
    else
        snprintf(body, sizeof body, "It held %s. The reason was: %s.", SIZE(size),
                 record_get_string(kill, "text"));
    escape_markup(ret_body, body);
}

/* userdata is where to keep the notification's id, or NULL. */
static int on_shown(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    if (sd_bus_message_is_method_error(reply, NULL))
        log_info("Cannot show a notification: %s", sd_bus_message_get_error(reply)->message);
    else if (userdata)
        (void) sd_bus_message_read(reply, "u", userdata);
    return 0;
}

static int connect_to_session(Notifier *n) {
    if (sd_bus_is_open(n->bus) > 0)
        return 0;

    n->bus = sd_bus_close_unref(n->bus);
    int r = sd_bus_open_user(&n->bus);
    return r < 0 ? r : sd_bus_attach_event(n->bus, n->event, SD_EVENT_PRIORITY_NORMAL);
}

static void on_event(const Record *event, void *userdata) {
    char summary[NOTIFICATION_TEXT_MAX], body[NOTIFICATION_TEXT_MAX];
    int urgency = record_get_i32(event, "score") >= SCORE_ROUTINE ? URGENCY_LOW : URGENCY_NORMAL;
    uint64_t shortage = record_get_u64(event, "shortage_usec");
    Notifier *n = userdata;

    if (is_warning(event)) {
        if (shortage == n->warned_shortage || (n->caches_apps && urgency == URGENCY_LOW))
            return;
        n->warned_shortage = shortage;
        n->warned_pid = record_get_i32(event, "pid");
        n->warning_id = 0;
    }
    notification_format(event, summary, body);

    int r = connect_to_session(n);
    if (r >= 0)
        r = sd_bus_call_method_async(n->bus, NULL, NOTIFICATIONS, "/org/freedesktop/Notifications",
                                     NOTIFICATIONS, "Notify", on_shown,
                                     is_warning(event) ? &n->warning_id : NULL, "susssasa{sv}i", "Memwarden",
                                     record_get_i32(event, "pid") == n->warned_pid ? n->warning_id : 0,
                                     "dialog-warning", summary, body, 0, 1, "urgency", "y", urgency, -1);
    if (r < 0)
        log_full_errno(LOG_INFO, r, "Cannot reach the session's bus to show a notification: %m");
}

int notifications_start(Cli *cli, bool caches_apps) {
    static Notifier notifier;

    notifier = (Notifier){ { on_event, &notifier }, sd_bus_get_event(cli->bus), .caches_apps = caches_apps };
    return events_subscribe_kills(cli, &notifier.listener);
}
