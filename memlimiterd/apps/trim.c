#include "apps/trim.h"

#include "base/log.h"

static bool is_process(const Subscriber *s, const Process *process) {
    return s->caller.pid == process->pid && s->start_time == process->start_time;
}

static bool belongs_to(const Subscriber *s, const DeclaredApp *app) {
    return is_process(s, &app->process) || (app->cgroup && cgroup_contains(app->cgroup, s->cgroup));
}

/* Its own declaration comes before that of its cgroup's owner. */
static const DeclaredApp *app_of(const Subscriber *s) {
    const DeclaredApp *found = NULL;

    for (size_t i = 0; i < s->limiter->n_apps; i++) {
        const DeclaredApp *app = s->limiter->apps[i];
        if (is_process(s, &app->process))
            return app;
        if (belongs_to(s, app))
            found = app;
    }
    return found;
}

static int send_notice(const Subscriber *s, uint32_t level) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *signal = NULL;
    Daemon *daemon = s->limiter->daemon;
    int r;

    if (level == TRIM_NONE)
        return 0;
    if (!daemon_can_send(daemon))
        return -ENOTCONN;
    if ((r = sd_bus_message_new_signal(daemon->bus, &signal, LIMITER_BUS_PATH, LIMITER_BUS_NAME,
                                       "TrimMemory")) < 0 ||
        (r = sd_bus_message_set_destination(signal, s->caller.name)) < 0 ||
        (r = sd_bus_message_append(signal, "u", level)) < 0)
        return r;
    log_debug("Trim notice %" PRIu32 " for process %d", level, s->caller.pid);
    return sd_bus_send(NULL, signal, NULL);
}

static void update(Subscriber *s, bool about_to_freeze) {
    const DeclaredApp *app = app_of(s);

    /* Notices to a frozen app would pile up in the bus, and be stale when it read them. */
    if (!s->confirmed || s->limiter->options.dry_run || (app && app->freezer.holding))
        return;

    const TrimSituation situation = {
        .now = now_usec(),
        .pressure = s->limiter->pressure,
        .limit_class = app ? app->declared.state->limit_class : CLASS_UNRESTRICTED,
        .about_to_freeze = about_to_freeze,
    };
    TrimNotices notices = trim_decide(&s->history, &situation);
    (void) send_notice(s, notices.hidden);
    (void) send_notice(s, notices.level);
}

void trim_update_subscriber(Subscriber *subscriber) {
    update(subscriber, false);
}

void trim_update_app(const DeclaredApp *app) {
    for (Subscriber *s = app->limiter->subscribers; s; s = s->next)
        if (belongs_to(s, app))
            update(s, false);
}

void trim_update_all(Limiter *limiter) {
    for (Subscriber *s = limiter->subscribers; s; s = s->next)
        update(s, false);
}

usec_t trim_before_freeze(const DeclaredApp *app) {
    usec_t safe_at = 0;

    for (Subscriber *s = app->limiter->subscribers; s; s = s->next)
        if (belongs_to(s, app)) {
            update(s, true);
            safe_at = MAX(safe_at, s->history.safe_at);
        }
    return safe_at;
}

int trim_send(const Limiter *limiter, const DeclaredApp *app, const Process *process, uint32_t level) {
    int n = 0;

    for (const Subscriber *s = limiter->subscribers; s; s = s->next)
        if (s->confirmed && (app ? belongs_to(s, app) : is_process(s, process))) {
            int r = send_notice(s, level);
            if (r < 0)
                return r;
            n++;
        }
    return n;
}
