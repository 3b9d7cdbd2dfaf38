#include "enforce/freezer.h"

#include <sys/inotify.h>

#include "base/constants.h"
#include "base/log.h"
#include "control/unit-facts.h"
#include "enforce/reclaim.h"
#include "enforce/thaw-watch.h"
#include "enforce/usage.h"
#include "kernel/cgroup-freeze.h"
#include "kernel/sysmem.h"
#include "state/app-record.h"
#include "zram/zram-upkeep.h"

/* After an obstacle we try again, ever more rarely: some units are starting for as long as they run. */
#define BACKOFF_MIN USEC_PER_SEC
#define BACKOFF_MAX (300 * USEC_PER_SEC)

/* Whoever thaws an app behind our back has something for it to do. lmkd's longest term_grace_ms fits in this.
 */
#define LEFT_THAWED (60 * USEC_PER_SEC)

/* A paste of much data takes several exchanges. */
#define TIME_TO_ANSWER (5 * USEC_PER_SEC)
/* Threads stop within milliseconds, unless they wait for a device. */
#define FREEZE_TIMEOUT (2 * USEC_PER_SEC)

/* Of RAM. */
#define LEFT_RESIDENT_SHARE 32

static void thaw_cgroup(const char *cgroup, bool frozen) {
    int r = frozen ? cgroup_thaw(cgroup) : 0;
    if (r >= 0)
        r = cgroup_freeze_remove_child(cgroup);
    if (r < 0 && r != -ENOENT && r != -ENODEV)
        log_error_errno(r, "Cannot thaw %s: %m", cgroup);
}

bool freezer_thaw_stored(const Record *record, Record *changes) {
    const char *cgroup = record_get_string(record, FROZEN_CGROUP_KEY);

    if (!cgroup[0])
        return false;
    thaw_cgroup(cgroup, true);
    record_set_bytes(changes, FROZEN_CGROUP_KEY, "");
    return true;
}

static void end_query(App *app) {
    if (!app->freezer.manager.bus)
        return;
    service_manager_close(&app->freezer.manager);
    app_end_query(app);
}

bool freezer_stop(App *app) {
    Freezer *f = &app->freezer;
    bool held = f->holding || f->in_child;

    reclaim_cancel(f->reclaim);
    sd_event_source_disable_unref(f->watch); /* or the thaw would wake us */
    thaw_watch_free(f->thaw_watch);
    if (held)
        thaw_cgroup(app->cgroup, f->holding);
    end_query(app);
    sd_event_source_disable_unref(f->timer);
    *f = (Freezer){ .obstacle = f->obstacle, .first_emptied = f->first_emptied };
    return held;
}

static usec_t time_left_thawed(const App *app) {
    return MAX(LEFT_THAWED, (usec_t) app->limiter->settings.freeze_delay_ms * USEC_PER_MSEC);
}

static int try_later(App *app, usec_t at_least) {
    Freezer *f = &app->freezer;
    usec_t backoff = CLAMP(2 * f->backoff, BACKOFF_MIN, BACKOFF_MAX);

    if (freezer_stop(app))
        app_save(app);
    f->backoff = backoff;
    f->not_before = now_usec() + MAX(backoff, at_least);
    app->limiter->handlers.apply(app);
    return 0;
}

static void on_reclaimed(const ReclaimResult *result, App *app) {
    if (result->complete && !app->freezer.first_emptied)
        app->freezer.first_emptied = now_usec();
    zram_upkeep_notify(app->limiter->zram);
    app->limiter->handlers.sample(app);
    log_info("Reclaimed process %d of %s from %" PRIu64 "kB to %" PRIu64 "kB resident; %s", app->process.pid,
             app->origin_unit, result->resident_before / KIB, result->resident_after / KIB, result->end);
}

static void reclaim_app(App *app) {
    app->freezer.left_resident = false;

    uint64_t goal = zram_upkeep_can_write(app->limiter->zram) ? RECLAIM_ALL_FOR_WRITEBACK : RECLAIM_ALL;
    int r = reclaim_start(app, goal, on_reclaimed, &app->freezer.reclaim);
    if (r < 0)
        log_warning_errno(r, "Cannot reclaim process %d: %m", app->process.pid);
}

/* A person most often goes back to the app that they have just left. If it has come back before and took
 * little memory for that, it keeps that until another is frozen. */
static void reclaim_in_turn(App *app) {
    const Limiter *limiter = app->limiter;
    bool has_returned = app->freezer.first_emptied && app->declared.cached_since > app->freezer.first_emptied;
    MemInfo memory;

    FOREACH_ARRAY(other, limiter->apps, limiter->n_apps)
        if ((*other)->freezer.left_resident)
            reclaim_app(*other);

    app->freezer.left_resident =
        has_returned && meminfo_read(&memory) >= 0 &&
        process_usage_read(app->cgroup, app->process.pid).resident <= memory.total / LEFT_RESIDENT_SHARE;
    if (!app->freezer.left_resident)
        reclaim_app(app);
}

static void log_frozen(const App *app) {
    _cleanup_(record_done) Record record = { 0 };

    if (app_describe(app, &record) >= 0)
        log_record(LOG_INFO, MESSAGE_ID_FREEZE, &record, "Froze '%s' (%d), which is %s",
                   record_get_string(&record, "name"), app->process.pid, app->declared.state->name);
}

static void on_watch_result(int cause, App *app) {
    static const char *const texts[] = {
        [THAW_FOR_LOCK] = "another process needs a file that it has locked",
        [THAW_FOR_SIGNAL] = "it has got a signal",
        [THAW_FOR_COMMAND] = "a process has been started in its cgroup",
        [THAW_FOR_SOCKET] = "messages to it are piling up",
        [THAW_FOR_REQUEST] = "another process waits for its answer",
    };

    if (cause < 0) {
        log_full_errno(app->freezer.backoff > 0 ? LOG_DEBUG : LOG_WARNING, cause,
                       "Thawing process %d, since we cannot tell who waits for it: %m", app->process.pid);
        try_later(app, 0);
    } else if (cause != THAW_FOR_NOTHING) {
        log_info("Thawing process %d of %s: %s", app->process.pid, app->origin_unit, texts[cause]);
        try_later(app, cause == THAW_FOR_SIGNAL || cause == THAW_FOR_COMMAND ? time_left_thawed(app)
                       : cause == THAW_FOR_REQUEST                           ? TIME_TO_ANSWER
                                                                             : 0);
    } else if (!app->limiter->handlers.check_cgroup(app)) /* whoever has come in meanwhile */
        app->limiter->handlers.apply(app);
    else {
        app->freezer.frozen = true;
        log_frozen(app);
        app->limiter->handlers.sample(app);
        reclaim_in_turn(app);
    }
}

/* Its other threads have stopped, perhaps with a lock, and are not watched. */
static int on_freeze_timeout(sd_event_source *source, usec_t now, void *userdata) {
    App *app = userdata;

    log_info("Thawing process %d of %s: one of its threads is waiting in the kernel", app->process.pid,
             app->origin_unit);
    return try_later(app, 0);
}

static int on_cgroup_event(sd_event_source *source, const struct inotify_event *event, void *userdata) {
    App *app = userdata;
    Freezer *f = &app->freezer;
    char target[CGROUP_PATH_MAX];
    uint64_t asked;

    if (cgroup_read_u64(cgroup_freeze_target(target, app->cgroup), "cgroup.freeze", &asked) < 0)
        return 0;

    /* Up to version 255, systemd thaws a unit to stop it. lmkd thaws a victim that it sends SIGTERM. */
    if (!asked)
        return try_later(app, time_left_thawed(app));
    if (f->thaw_watch || !cgroup_is_frozen(app->cgroup))
        return 0;

    f->timer = sd_event_source_disable_unref(f->timer);
    int r = thaw_watch_new(app, f->stops_unseen, on_watch_result, &f->thaw_watch);
    if (r < 0)
        on_watch_result(r, app);
    return 0;
}

static int freeze(App *app) {
    Freezer *f = &app->freezer;
    sd_event *event = app->limiter->daemon->event;
    char target[CGROUP_PATH_MAX], path[CGROUP_FILE_MAX];

    end_query(app);
    if (!app->limiter->handlers.check_cgroup(app)) {
        app->limiter->handlers.apply(app);
        return 0;
    }

    f->holding = true;
    f->timer = sd_event_source_disable_unref(f->timer);
    cgroup_freeze_target(target, app->cgroup);

    int r = app_save(app);
    if (r >= 0)
        r = timer_set(event, &f->timer, now_usec() + FREEZE_TIMEOUT, on_freeze_timeout, app);
    if (r >= 0)
        r = sd_event_add_inotify(event, &f->watch, cgroup_file(path, target, "cgroup.events"), IN_MODIFY,
                                 on_cgroup_event, app);
    if (r >= 0)
        r = cgroup_write(target, "cgroup.freeze", "1");
    if (r >= 0)
        return on_cgroup_event(NULL, NULL, app); /* no event comes if it was frozen already */

    log_warning_errno(r, "Cannot freeze process %d of %s: %m", app->process.pid, app->origin_unit);
    return try_later(app, 0);
}

static int on_state_reply(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    const char *state;

    if (sd_bus_message_is_method_error(reply, NULL) || sd_bus_message_read(reply, "v", "s", &state) <= 0 ||
        unit_state_is_transition(state))
        return try_later(userdata, 0);
    return freeze(userdata);
}

/* A command that systemd has started meanwhile is moved too, so we ask once more before we freeze. */
static int move_to_child(App *app, const char *unit) {
    app->freezer.in_child = true;

    int r = app_save(app);
    if (r >= 0)
        r = cgroup_freeze_prepare_child(app->cgroup);
    if (r >= 0)
        r = service_manager_get(&app->freezer.manager, unit, "ActiveState", on_state_reply, app);
    if (r >= 0)
        return 0;
    log_warning_errno(r, "Cannot freeze process %d of %s: %m", app->process.pid, app->origin_unit);
    return try_later(app, 0);
}

static int on_properties(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    App *app = userdata;
    UnitPlace place;
    UnitFacts unit;

    if (sd_bus_message_is_method_error(reply, NULL) || unit_facts_read(reply, NULL, &unit) < 0 ||
        unit.in_transition)
        return try_later(app, 0);

    /* systemd starts nothing in a cgroup that the unit's payload has made. */
    unit_place_parse(app->cgroup, &place);
    bool needs_child = unit.has_commands && !place.delegated;

    app->freezer.stops_unseen = unit.has_commands || !unit.signals_all;
    if (unit.has_watchdog)
        app->freezer.obstacle = "has a watchdog";
    else if (needs_child && unit.delegated)
        app->freezer.obstacle =
            "has commands to stop or reload it, and a cgroup that is not ours to rearrange";
    else
        return needs_child ? move_to_child(app, place.unit) : freeze(app);

    log_info("Not freezing process %d: %s %s", app->process.pid, app->origin_unit, app->freezer.obstacle);
    end_query(app);
    return 0;
}

static int on_time(sd_event_source *source, usec_t now, void *userdata) {
    App *app = userdata;
    ServiceManager *manager = &app->freezer.manager;
    UnitPlace place;

    usec_t safe_at = app->limiter->handlers.before_freeze(app);
    if (safe_at > now_usec()) {
        app->freezer.not_before = safe_at;
        app->limiter->handlers.apply(app);
        return 0;
    }

    unit_place_parse(app->cgroup, &place);
    if (!place.unit[0])
        return freeze(app);
    if (!app_begin_query(app))
        return 0;

    int r = service_manager_open(manager, app->limiter->daemon, &place);
    if (r < 0)
        app_end_query(app);
    else if (endswith(place.unit, ".service"))
        r = service_manager_get(manager, place.unit, NULL, on_properties, app);
    else
        r = service_manager_get(manager, place.unit, "ActiveState", on_state_reply, app);
    return r < 0 ? try_later(app, 0) : 0;
}

static bool is_exempt(const App *app) {
    const Settings *settings = &app->limiter->settings;
    char unit[NAME_MAX + 1];

    cgroup_unit_name(app->cgroup, unit, sizeof unit);
    return app->freezer.obstacle || settings_exempt_from_freezing(settings, unit) ||
           settings_exempt_from_freezing(settings, app->origin_unit);
}

void freezer_schedule(App *app, usec_t when) {
    Freezer *f = &app->freezer;

    if (when == USEC_INFINITY || is_exempt(app)) {
        if (freezer_stop(app))
            app_save(app);
        return;
    }
    if (f->holding || f->manager.bus)
        return;

    int r = timer_set(app->limiter->daemon->event, &f->timer, MAX(when, f->not_before), on_time, app);
    if (r < 0)
        log_warning_errno(r, "Cannot schedule the freezing of process %d: %m", app->process.pid);
}
