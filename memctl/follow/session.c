#include "follow/session.h"

#include <sys/socket.h>

#include "base/timer.h"
#include "daemon/session-reports.h"
#include "follow/daemon-link.h"
#include "follow/window-app.h"

struct Session {
    sd_event *event;
    SessionOptions options;
    DaemonLink lmkd, limiter;
    sd_event_source *timer;

    WindowApp *apps;
    size_t n_apps;
    PidArray essential, sound[SOUND_ORIGINS];
    bool sound_server_known, told_of_excess;
};

sd_event *session_event(const Session *s) {
    return s->event;
}

static WindowApp *find_by_window(WindowApp *apps, size_t n, pid_t pid) {
    FOREACH_ARRAY(app, apps, n)
        if (app->pid == pid)
            return app;
    return NULL;
}

/* If there are too many, hidden apps are left out, and so left alone. */
static void tell_daemon(Session *s, DaemonLink *link) {
    LinkEntry *entries = calloc(REPORTED_APPS_PER_UID_MAX, sizeof(LinkEntry));
    size_t n = 0;

    if (!entries)
        return;
    for (Visibility v = VISIBILITY_FOCUSED; v >= VISIBILITY_HIDDEN; v--)
        FOREACH_ARRAY(app, s->apps, s->n_apps)
            if (app->state.visibility == v && n < REPORTED_APPS_PER_UID_MAX)
                entries[n++] =
                    (LinkEntry){ app->head, link == &s->lmkd ? visibility_name(v) : app->state.state };
    if (n < s->n_apps && !s->told_of_excess) {
        log_warning("More than %d apps have windows, so some hidden ones are not reported.",
                    REPORTED_APPS_PER_UID_MAX);
        s->told_of_excess = true;
    }
    daemon_link_set(link, entries, n);
}

static int on_timer(sd_event_source *source, usec_t now, void *userdata);

/* Reads no file, since a person may be waiting for a thaw. */
static void report(Session *s) {
    usec_t now = now_usec(), next = USEC_INFINITY;

    FOREACH_ARRAY(app, s->apps, s->n_apps) {
        app->state = app_state_decide(&app->activity, s->options.cache_delay, now);
        next = MIN(next, app->state.until);
    }
    if (s->options.cache_hidden) {
        tell_daemon(s, &s->limiter);
        (void) timer_set(s->event, &s->timer, next, on_timer, s);
    }
    tell_daemon(s, &s->lmkd);
}

/* Returns false if sound comes from a process that cannot be named, as from another pid namespace. */
static bool mark_playing(Session *s) {
    bool all_named = true;

    FOREACH_ARRAY(app, s->apps, s->n_apps)
        app->activity.playing = false;

    for (SoundOrigin origin = 0; origin < SOUND_ORIGINS; origin++)
        FOREACH_ARRAY(pid, s->sound[origin].pids, s->sound[origin].n) {
            WindowApp *app = window_apps_find(s->apps, s->n_apps, *pid);

            if (app)
                app->activity.playing = true;
            else if (origin == SOUND_SERVER ? !process_is_ours(*pid)
                                            : !s->sound_server_known && process_is_sound_server(*pid))
                all_named = false;
        }
    return all_named;
}

static bool is_perceptible(const WindowApp *app) {
    return app->activity.windows > VISIBILITY_HIDDEN || app->activity.playing;
}

/* Freezing a terminal would freeze the visible program that was started in it. */
static bool is_needed(const Session *s, const WindowApp *app) {
    FOREACH_ARRAY(other, s->apps, s->n_apps)
        if (is_perceptible(other) && window_app_contains(app, other->pid))
            return true;
    return window_app_is_essential(app, &s->essential);
}

static void update(Session *s) {
    window_apps_resolve(s->apps, s->n_apps, &s->essential);
    bool all_named = mark_playing(s);

    /* Without caching, being hidden costs an app too little to be worth the search, but the session's
     * services lose their protection. An app that was out of use before an unknown player began is not that
     * player. */
    FOREACH_ARRAY(app, s->apps, s->n_apps)
        app->activity.needed =
            !is_perceptible(app) &&
            (window_app_is_session_service(app) ||
             (s->options.cache_hidden && ((!all_named && !app->state.cached) || is_needed(s, app))));
    report(s);
}

static int on_timer(sd_event_source *source, usec_t now, void *userdata) {
    update(userdata);
    return 0;
}

void session_set_windows(Session *s, const Window *windows, size_t n) {
    WindowApp *apps = calloc(n + 1, sizeof(WindowApp));
    size_t n_apps = 0;

    if (!apps)
        return;

    FOREACH_ARRAY(window, windows, n) {
        WindowApp *app = find_by_window(apps, n_apps, window->pid);

        if (!app && process_is_ours(window->pid)) {
            const WindowApp *known = find_by_window(s->apps, s->n_apps, window->pid);

            app = &apps[n_apps++];
            *app = known ? *known : (WindowApp){ .pid = window->pid };
            app->activity.windows = VISIBILITY_HIDDEN;
        }
        if (app)
            app->activity.windows = MAX(app->activity.windows, window->visibility);
    }
    free(s->apps);
    s->apps = apps;
    s->n_apps = n_apps;
    update(s);
}

void session_set_focus(Session *s, pid_t pid) {
    WindowApp *focused = find_by_window(s->apps, s->n_apps, pid);

    if (!focused)
        return;
    FOREACH_ARRAY(app, s->apps, s->n_apps)
        app->activity.windows =
            app == focused ? VISIBILITY_FOCUSED : MIN(app->activity.windows, VISIBILITY_VISIBLE);
    report(s);
}

void session_add_essential(Session *s, pid_t pid) {
    FOREACH_ARRAY(known, s->essential.pids, s->essential.n)
        if (*known == pid)
            return;
    if (pid > 1)
        pid_array_add(&s->essential, pid);
}

void session_add_essential_peer(Session *s, int fd) {
    struct ucred peer;

    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){ sizeof peer }) >= 0)
        session_add_essential(s, peer.pid);
}

void session_set_sound(Session *s, SoundOrigin origin, const pid_t *pids, size_t n) {
    PidArray *list = &s->sound[origin];

    if (n == list->n && (n == 0 || memcmp(pids, list->pids, n * sizeof(pid_t)) == 0))
        return;

    pid_t *copy = calloc(n + 1, sizeof(pid_t));
    if (!copy)
        return;
    for (size_t i = 0; i < n; i++)
        copy[i] = pids[i];
    free(list->pids);
    *list = (PidArray){ copy, n };
    update(s);
}

void session_set_sound_server_known(Session *s, bool known) {
    if (s->sound_server_known == known)
        return;
    s->sound_server_known = known;
    update(s);
}

void session_end(Session *s) {
    log_info("The compositor has gone.");
    (void) sd_event_exit(s->event, 0);
}

int session_new(sd_bus *bus, const SessionOptions *options, Session **ret) {
    Session *s = *ret = calloc(1, sizeof(Session));

    if (!s)
        return -ENOMEM;
    s->event = sd_bus_get_event(bus);
    s->options = *options;
    session_add_essential(s, getpid());

    int r = daemon_link_init(&s->lmkd, bus, &service_lmkd, "SetVisibility");
    return r < 0 ? r : daemon_link_init(&s->limiter, bus, &service_limiter, "ReportStates");
}
