#include "apps/limiter.h"

#include <systemd/sd-daemon.h>

#include "api/bus.h"
#include "api/peers.h"
#include "apps/app.h"
#include "base/log.h"
#include "kernel/sysmem.h"

#define STATUS_KEY "status"

/* The bus allows a connection 128 unanswered calls, and one SetStates can name a thousand processes. */
#define QUERIES_MAX 16

static size_t position_of(const Limiter *limiter, pid_t pid) {
    size_t low = 0, high = limiter->n_apps;

    while (low < high) {
        size_t middle = (low + high) / 2;
        if (limiter->apps[middle]->process.pid < pid)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

App *limiter_find(Limiter *limiter, pid_t pid) {
    size_t i = position_of(limiter, pid);
    App *app = i < limiter->n_apps && limiter->apps[i]->process.pid == pid ? limiter->apps[i] : NULL;

    /* The loop may not have heard yet, and the pid may be another process's by now. */
    return app && process_has_exited(&app->process) ? app_drop(app) : app;
}

int limiter_add(Limiter *limiter, App *app) {
    size_t i = position_of(limiter, app->process.pid);

    if (limiter->n_apps == APPS_MAX)
        return -ENOBUFS;
    memmove(limiter->apps + i + 1, limiter->apps + i, (limiter->n_apps++ - i) * sizeof(App *));
    limiter->apps[i] = app;
    return 0;
}

void limiter_remove(Limiter *limiter, const App *app) {
    size_t i = position_of(limiter, app->process.pid);

    if (i < limiter->n_apps && limiter->apps[i] == app)
        memmove(limiter->apps + i, limiter->apps + i + 1, (--limiter->n_apps - i) * sizeof(App *));
}

void limiter_apply_all(Limiter *limiter) {
    for (size_t i = 0; i < limiter->n_apps; i++)
        app_apply(limiter->apps[i]);
}

bool limiter_begin_query(Limiter *limiter, App *app) {
    app->awaits_query = limiter->n_queries == QUERIES_MAX;
    limiter->n_queries += !app->awaits_query;
    return !app->awaits_query;
}

static int on_query_room(sd_event_source *source, usec_t now, void *userdata) {
    Limiter *limiter = userdata;

    for (size_t i = 0; i < limiter->n_apps && limiter->n_queries < QUERIES_MAX; i++)
        if (limiter->apps[i]->awaits_query) {
            limiter->apps[i]->awaits_query = false;
            app_apply(limiter->apps[i]);
        }
    return 0;
}

void limiter_end_query(Limiter *limiter) {
    if (limiter->n_queries-- == QUERIES_MAX)
        (void) timer_set(limiter->daemon->event, &limiter->query_timer, 0, on_query_room, limiter);
}

void limiter_save(Limiter *limiter) {
    _cleanup_(record_done) Record record = { 0 };
    const Counters *c = &limiter->counters;

    if (!limiter->store)
        return;
    record_set_bool(&record, "ignore_all", limiter->ignored.kind == IGNORE_ALL);
    if (limiter->ignored.kind == IGNORE_UID)
        record_set_u32(&record, "ignore_uid", limiter->ignored.uid);
    record_set_u32(&record, "started", c->started);
    record_set_u32(&record, "watched", c->watched);
    record_set_u32(&record, "watch_failed", c->watch_failed);
    record_set_u32(&record, "events", c->events);
    record_set_u32(&record, "process_hwm", c->process_hwm);
    store_put(limiter->store, STATUS_KEY, &record);
}

static void resume_entry(const char *key, const Record *record, void *userdata) {
    Limiter *limiter = userdata;

    if (!streq(key, STATUS_KEY)) {
        int r = startswith(key, SUBSCRIBER_KEY_PREFIX) ? subscriber_resume(limiter, record)
                                                       : app_resume(limiter, record);
        if (r < 0)
            store_remove(limiter->store, key);
        return;
    }

    if (record_get_u64(record, "ignore_all"))
        limiter->ignored = (Ignored){ IGNORE_ALL };
    else if (record_find(record, "ignore_uid"))
        limiter->ignored = (Ignored){ IGNORE_UID, (uid_t) record_get_u64(record, "ignore_uid") };
    limiter->counters = (Counters){
        .started = (uint32_t) record_get_u64(record, "started"),
        .watched = (uint32_t) record_get_u64(record, "watched"),
        .watch_failed = (uint32_t) record_get_u64(record, "watch_failed"),
        .events = (uint32_t) record_get_u64(record, "events"),
        .process_hwm = (uint32_t) record_get_u64(record, "process_hwm"),
    };
}

static void thaw_entry(const char *key, const Record *record, void *userdata) {
    _cleanup_(record_done) Record thawed = { 0 };

    if (!freezer_thaw_stored(record, &thawed))
        return;
    record_merge(&thawed, record);
    store_put(userdata, key, &thawed);
}

int limiter_release_stored(void) {
    Store *store;

    int r = store_open(LIMITER_STORE, &store);
    if (r >= 0) {
        r = store_foreach(store, thaw_entry, store);
        store_free(store);
    }
    int q = held_attributes_restore(LIMITER_NAME);
    return r < 0 ? r : q;
}

void limiter_set_ignored(Limiter *limiter, Ignored ignored) {
    limiter->ignored = ignored;
    limiter_save(limiter);
    limiter_apply_all(limiter);
}

static int load_settings(const Limiter *limiter, Settings *ret, Problem *problem) {
    const char *lacking = cgroup_memory_controller_problem();
    MemInfo memory = { 0 };

    (void) meminfo_read(&memory); /* without it only a set for any size of RAM fits */
    int r = settings_load(ret, limiter->options.config, memory.total, problem);
    if (lacking)
        settings_disable(ret, lacking);
    return r;
}

static void log_settings(const Settings *s) {
    if (s->enabled)
        sd_notifyf(false, "STATUS=Limiting and freezing declared apps of uid %u and over", s->min_uid);
    else
        sd_notifyf(false, "STATUS=States only set scores: %s", s->why_disabled.text);

    if (s->enabled)
        log_info("Limits from %s: %" PRIu64 " MiB and %" PRIu64 " MiB of swap when visible, %" PRIu64
                 " MiB and %" PRIu64 " MiB when not",
                 s->limits_file, s->limits.mem_visible / MIB, s->limits.swap_visible / MIB,
                 s->limits.mem_not_visible / MIB, s->limits.swap_not_visible / MIB);
    else
        log_warning("Limits and freezing are disabled, and states only set scores: %s", s->why_disabled.text);
}

int limiter_reload(void *userdata, Problem *problem) {
    Limiter *limiter = userdata;
    Settings settings;

    int r = load_settings(limiter, &settings, problem);
    if (r < 0) {
        settings_done(&settings);
        return r;
    }
    settings_done(&limiter->settings);
    limiter->settings = settings;
    log_settings(&settings);
    limiter_apply_all(limiter);
    return 0;
}

static int resume(Limiter *limiter) {
    int r;

    /* One thread: reclaim is never urgent, and should leave the other CPUs to running apps. */
    if ((r = worker_new(limiter->daemon->event, 1, &limiter->reclaimer)) < 0 ||
        (r = held_attributes_new(limiter->daemon, &limiter->limits)) < 0 ||
        (r = store_open(LIMITER_STORE, &limiter->store)) < 0)
        return r;

    r = store_foreach(limiter->store, thaw_entry, limiter->store);
    if (r >= 0)
        r = store_foreach(limiter->store, resume_entry, limiter);
    if (r < 0)
        log_warning_errno(r, "Cannot read the states that were declared earlier: %m");
    limiter_apply_all(limiter);
    return 0;
}

int limiter_new(const Options *options, Limiter **ret) {
    _cleanup_(limiter_freep) Limiter *limiter = calloc(1, sizeof(Limiter));
    Problem problem = { 0 };

    if (!limiter)
        return log_error_errno(-ENOMEM, "Cannot start: %m");
    limiter->options = *options;

    int r = daemon_new(&limiter_daemon_info, limiter, &limiter->daemon);
    if (r < 0)
        return r;

    if (load_settings(limiter, &limiter->settings, &problem) < 0)
        log_error("%s", problem.text);
    log_settings(&limiter->settings);

    r = peers_watch(limiter);
    if (r >= 0)
        r = daemon_add_bus_hook(limiter->daemon, subscribers_follow, limiter);
    if (r >= 0 && !options->dry_run)
        r = resume(limiter);
    if (r < 0)
        return log_error_errno(r, "Cannot start: %m");

    *ret = TAKE_PTR(limiter);
    return 0;
}

Limiter *limiter_free(Limiter *limiter) {
    if (!limiter)
        return NULL;

    while (limiter->n_apps > 0)
        app_free(limiter->apps[limiter->n_apps - 1]);
    subscribers_free(limiter);
    free(limiter->withdrawals);
    statistics_done(&limiter->statistics);
    sd_event_source_disable_unref(limiter->query_timer);
    worker_free(limiter->reclaimer);
    held_attributes_free(limiter->limits);
    store_free(limiter->store);
    daemon_free(limiter->daemon);
    settings_done(&limiter->settings);
    free(limiter);
    return NULL;
}
