#include "apps/limiter.h"

#include <systemd/sd-daemon.h>

#include "apps/app-apply.h"
#include "apps/app-freeze.h"
#include "apps/app.h"
#include "apps/reported-apps.h"
#include "apps/statistics.h"
#include "apps/trim.h"
#include "apps/unit-states.h"
#include "base/log.h"
#include "config/common-settings.h"
#include "kernel/sysmem.h"
#include "zram/zram-upkeep.h"

#define LIMITER_STORE "memlimiterd.store"
/* So that one app with very many descriptors does not hold up its user's others. */
#define THAW_WATCH_THREADS 2

DeclaredApp *limiter_find(Limiter *limiter, pid_t pid) {
    DeclaredApp *app = app_table_get(limiter, pid);

    /* The loop may not have heard yet, and the pid may be another process's by now. */
    return app && process_has_exited(&app->process) ? app_drop(app) : app;
}

void limiter_apply_all(Limiter *limiter) {
    for (size_t i = 0; i < limiter->n_apps; i++)
        app_apply(limiter->apps[i]);
    zram_upkeep_set_cached_since(limiter->zram, app_table_first_cached_at(limiter));
    zram_upkeep_set_pressure(limiter->zram, limiter->pressure != PRESSURE_NONE);
    zram_upkeep_notify(limiter->zram);
}

static void resume_entry(const char *key, const Record *record, void *userdata) {
    Limiter *limiter = userdata;

    if (!streq(key, STATUS_KEY)) {
        int r = startswith(key, SUBSCRIBER_KEY_PREFIX)   ? subscriber_resume(limiter, record)
                : startswith(key, UNIT_STATE_KEY_PREFIX) ? unit_states_resume(limiter, record)
                                                         : app_resume(limiter, record);
        if (r < 0)
            store_remove(limiter->store, key);
        return;
    }

    if (record_get_u64(record, "ignore_all"))
        limiter->ignored = (Ignored){ IGNORE_ALL };
    else if (record_find(record, "ignore_uid"))
        limiter->ignored = (Ignored){ IGNORE_UID, (uid_t) record_get_u64(record, "ignore_uid") };
    limiter->last_profile = record_get_u64(record, "last_profile");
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

    if (!app_freeze_thaw_stored(record, &thawed))
        return;
    record_merge(&thawed, record);
    store_put(userdata, key, &thawed);
}

static void release_entry(const char *key, const Record *record, void *userdata) {
    reported_apps_release_stored(record);
    thaw_entry(key, record, userdata);
}

int limiter_release_stored(void) {
    Store *store;

    int r = store_open(LIMITER_STORE, &store);
    if (r >= 0) {
        r = store_foreach(store, release_entry, store);
        store_free(store);
    }
    int q = held_attributes_restore(LIMITER_NAME), z = zram_upkeep_release();
    return r < 0 ? r : q < 0 ? q : z;
}

void limiter_set_ignored(Limiter *limiter, Ignored ignored) {
    limiter->ignored = ignored;
    limiter_save(limiter);
    limiter_apply_all(limiter);
}

static int load_settings(const Limiter *limiter, LimiterSettings *ret, Problem *problem) {
    const char *lacking = cgroup_memory_controller_problem();
    MemInfo memory = { 0 };

    (void) meminfo_read(&memory); /* without it only a set for any size of RAM fits */
    int r = settings_load(ret, limiter->options.config, memory.total, problem);
    if (lacking)
        settings_disable(ret, lacking);
    return r;
}

static void log_settings(const LimiterSettings *s) {
    if (s->enabled)
        sd_notifyf(false, "STATUS=Limiting and freezing declared apps of uid %u and over",
                   (uid_t) s->min_uid);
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
    LimiterSettings settings;

    int r = load_settings(limiter, &settings, problem);
    if (r < 0) {
        settings_done(&settings);
        return r;
    }
    common_settings_warn_of_dry_run(limiter->settings.dry_run, settings.dry_run);
    settings_done(&limiter->settings);
    limiter->settings = settings;
    log_settings(&settings);
    unit_states_update(limiter);
    limiter_apply_all(limiter);
    if (daemon_can_send(limiter->daemon))
        (void) sd_bus_emit_properties_changed(limiter->daemon->bus, LIMITER_BUS_PATH, LIMITER_BUS_NAME,
                                              "MinUid", NULL);
    statistics_schedule(limiter);
    return 0;
}

static int resume(Limiter *limiter) {
    /* One thread for a user: reclaim is never urgent, and should leave the other CPUs to running apps. */
    int r = worker_new(limiter->daemon->event, 1, &limiter->reclaimer);
    if (r >= 0)
        r = worker_new(limiter->daemon->event, THAW_WATCH_THREADS, &limiter->thaw_watcher);
    if (r < 0)
        return log_error_errno(r, "Cannot set up the workers: %m");
    r = zram_upkeep_new(limiter->daemon->event, &limiter->settings, &limiter->zram);
    if (r < 0)
        return log_error_errno(r, "Cannot set up the upkeep of zram: %m");
    r = held_attributes_new(limiter->daemon, &limiter->limits);
    if (r < 0)
        return log_error_errno(r, "Cannot set up the holding of cgroup attributes: %m");
    r = store_open(LIMITER_STORE, &limiter->store);
    if (r < 0)
        return log_error_errno(r, "Cannot open the store of declared states: %m");

    r = store_foreach(limiter->store, thaw_entry, limiter->store);
    if (r >= 0)
        r = store_foreach(limiter->store, resume_entry, limiter);
    if (r < 0)
        log_warning_errno(r, "Cannot read the states that were declared earlier: %m");
    reported_apps_update(limiter);
    return 0;
}

int limiter_new(const DaemonInfo *info, const Options *options, Limiter **ret) {
    _cleanup_(limiter_freep) Limiter *limiter = calloc(1, sizeof(Limiter));
    Problem problem = { 0 };

    if (!limiter)
        return log_error_errno(-ENOMEM, "Cannot allocate the table of apps: %m");
    limiter->options = *options;
    limiter->subscriber_confirmed = trim_update_subscriber;

    int r = daemon_new(info, limiter, &limiter->daemon);
    if (r < 0)
        return r;

    if (load_settings(limiter, &limiter->settings, &problem) < 0)
        log_error("%s", problem.text);
    log_settings(&limiter->settings);
    limiter->options.dry_run |= limiter->settings.dry_run;

    r = statistics_start(limiter);
    if (r < 0)
        return log_error_errno(r, "Cannot set up the statistics: %m");

    r = limiter->options.dry_run ? 0 : resume(limiter);
    if (r < 0)
        return r;
    unit_states_update(limiter);
    limiter_apply_all(limiter);

    *ret = TAKE_PTR(limiter);
    return 0;
}

Limiter *limiter_free(Limiter *limiter) {
    if (!limiter)
        return NULL;

    while (limiter->n_apps > 0)
        app_free(limiter->apps[limiter->n_apps - 1]);
    unit_states_done(limiter);
    session_reports_done(&limiter->reports);
    subscribers_free(limiter);
    free(limiter->withdrawals);
    statistics_done(limiter);
    sd_event_source_disable_unref(limiter->query_timer);
    worker_free(limiter->reclaimer);
    worker_free(limiter->thaw_watcher);
    zram_upkeep_free(limiter->zram);
    held_attributes_free(limiter->limits);
    store_free(limiter->store);
    daemon_free(limiter->daemon);
    settings_done(&limiter->settings);
    free(limiter);
    return NULL;
}
