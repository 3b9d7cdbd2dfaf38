#include "enforce/freezer.h"

#include <sys/inotify.h>

#include "base/log.h"
#include "base/timer.h"
#include "control/unit-facts.h"
#include "kernel/cgroup-freeze.h"
#include "kernel/cgroup.h"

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

static void thaw_cgroup(const char *cgroup, bool frozen) {
    int r = frozen ? cgroup_thaw(cgroup) : 0;
    if (r >= 0)
        r = cgroup_freeze_remove_child(cgroup);
    if (r < 0 && r != -ENOENT && r != -ENODEV)
        log_error_errno(r, "Cannot thaw %s: %m", cgroup);
}

void freezer_thaw_abandoned(const char *cgroup) {
    thaw_cgroup(cgroup, true);
}

void freezer_stop(Freezer *f) {
    reclaim_cancel(f->reclaim);
    sd_event_source_disable_unref(f->watch); /* or the thaw would wake us */
    thaw_watch_free(f->thaw_watch);
    if (f->holding || f->in_child)
        thaw_cgroup(f->order.app.cgroup, f->holding);
    sd_event_source_disable_unref(f->timer);
    *f = (Freezer){ f->order, .forbidden = f->forbidden, .first_emptied = f->first_emptied };
}

static int tell(const Freezer *f, FreezerOutcome outcome) {
    f->order.handler(outcome, f->order.userdata);
    return 0;
}

static usec_t time_left_thawed(const Freezer *f) {
    return MAX(LEFT_THAWED, f->order.freeze_delay);
}

static int try_later(Freezer *f, usec_t at_least) {
    usec_t backoff = CLAMP(2 * f->backoff, BACKOFF_MIN, BACKOFF_MAX);

    freezer_stop(f);
    f->backoff = backoff;
    f->not_before = now_usec() + MAX(backoff, at_least);
    return tell(f, FREEZER_THAWED);
}

void freezer_give_up(Freezer *f) {
    try_later(f, 0);
}

static void fail(Freezer *f, int error) {
    log_warning_errno(error, "Cannot freeze process %d of %s: %m", f->order.app.main->pid, f->order.app.unit);
    try_later(f, 0);
}

static void on_reclaimed(const ReclaimResult *result, void *userdata) {
    Freezer *f = userdata;

    if (result->complete && !f->first_emptied)
        f->first_emptied = now_usec();
    log_info("Reclaimed process %d of %s from %" PRIu64 "kB to %" PRIu64 "kB resident; %s",
             f->order.app.main->pid, f->order.app.unit, result->resident_before / KIB,
             result->resident_after / KIB, result->end);
    tell(f, FREEZER_RECLAIMED);
}

void freezer_reclaim(Freezer *f, uint64_t goal) {
    int r = reclaim_start(f->order.reclaimer, &f->order.app, goal, on_reclaimed, f, &f->reclaim);
    if (r < 0)
        log_warning_errno(r, "Cannot reclaim process %d: %m", f->order.app.main->pid);
}

static void on_watch_result(int cause, void *userdata) {
    static const char *const texts[] = {
        [THAW_FOR_LOCK] = "another process needs a file that it has locked",
        [THAW_FOR_SIGNAL] = "it has got a signal",
        [THAW_FOR_COMMAND] = "a process has been started in its cgroup",
        [THAW_FOR_SOCKET] = "messages to it are piling up",
        [THAW_FOR_REQUEST] = "another process waits for its answer",
    };
    Freezer *f = userdata;

    if (cause < 0) {
        log_full_errno(f->backoff > 0 ? LOG_DEBUG : LOG_WARNING, cause,
                       "Thawing process %d, since we cannot tell who waits for it: %m",
                       f->order.app.main->pid);
        try_later(f, 0);
    } else if (cause != THAW_FOR_NOTHING) {
        log_info("Thawing process %d of %s: %s", f->order.app.main->pid, f->order.app.unit, texts[cause]);
        try_later(f, cause == THAW_FOR_SIGNAL || cause == THAW_FOR_COMMAND ? time_left_thawed(f)
                     : cause == THAW_FOR_REQUEST                           ? TIME_TO_ANSWER
                                                                           : 0);
    } else {
        f->frozen = true;
        tell(f, FREEZER_FROZEN);
    }
}

/* Its other threads have stopped, perhaps with a lock, and are not watched. */
static int on_freeze_timeout(sd_event_source *source, usec_t now, void *userdata) {
    Freezer *f = userdata;

    log_info("Thawing process %d of %s: one of its threads is waiting in the kernel", f->order.app.main->pid,
             f->order.app.unit);
    return try_later(f, 0);
}

static int on_cgroup_event(sd_event_source *source, const struct inotify_event *event, void *userdata) {
    Freezer *f = userdata;
    char target[CGROUP_PATH_MAX];
    uint64_t asked;

    if (cgroup_read_u64(cgroup_freeze_target(target, f->order.app.cgroup), "cgroup.freeze", &asked) < 0)
        return 0;

    /* Up to version 255, systemd thaws a unit to stop it. lmkd thaws a victim that it sends SIGTERM. */
    if (!asked)
        return try_later(f, time_left_thawed(f));
    if (f->thaw_watch || !cgroup_is_frozen(f->order.app.cgroup))
        return 0;

    f->timer = sd_event_source_disable_unref(f->timer);
    int r = thaw_watch_new(f->order.event, f->order.thaw_watcher, &f->order.app, f->stops_unseen,
                           on_watch_result, f, &f->thaw_watch);
    if (r < 0)
        on_watch_result(r, f);
    return 0;
}

void freezer_freeze(Freezer *f) {
    char target[CGROUP_PATH_MAX], path[CGROUP_FILE_MAX];

    f->holding = true;
    f->timer = sd_event_source_disable_unref(f->timer);
    cgroup_freeze_target(target, f->order.app.cgroup);

    int r = timer_set(f->order.event, &f->timer, now_usec() + FREEZE_TIMEOUT, on_freeze_timeout, f);
    if (r >= 0)
        r = sd_event_add_inotify(f->order.event, &f->watch, cgroup_file(path, target, "cgroup.events"),
                                 IN_MODIFY, on_cgroup_event, f);
    if (r >= 0)
        r = cgroup_write(target, "cgroup.freeze", "1");
    if (r >= 0)
        on_cgroup_event(NULL, NULL, f); /* no event comes if it was frozen already */
    else
        fail(f, r);
}

static int end_asking(Freezer *f) {
    f->manager = NULL;
    return tell(f, f->forbidden ? FREEZER_FORBIDDEN : FREEZER_ALLOWED);
}

static int forbid(Freezer *f, const char *obstacle) {
    log_info("Not freezing process %d: %s %s", f->order.app.main->pid, f->order.app.unit, obstacle);
    f->forbidden = true;
    return end_asking(f);
}

static int on_state_reply(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    const char *state;

    if (sd_bus_message_is_method_error(reply, NULL) || sd_bus_message_read(reply, "v", "s", &state) <= 0 ||
        unit_state_is_transition(state))
        return try_later(userdata, 0);
    return end_asking(userdata);
}

/* A command that systemd has started meanwhile is moved too, so we ask once more before we freeze. */
void freezer_move_to_child(Freezer *f) {
    UnitPlace place;

    f->in_child = true;
    unit_place_parse(f->order.app.cgroup, &place);

    int r = cgroup_freeze_prepare_child(f->order.app.cgroup);
    if (r >= 0)
        r = service_manager_get(f->manager, place.unit, "ActiveState", on_state_reply, f);
    if (r < 0)
        fail(f, r);
}

static int on_properties(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    Freezer *f = userdata;
    UnitPlace place;
    UnitFacts unit;

    if (sd_bus_message_is_method_error(reply, NULL) || unit_facts_read(reply, NULL, &unit) < 0 ||
        unit.in_transition)
        return try_later(f, 0);

    /* systemd starts nothing in a cgroup that the unit's payload has made. */
    unit_place_parse(f->order.app.cgroup, &place);
    bool needs_child = unit.has_commands && !place.delegated;

    f->stops_unseen = unit.has_commands || !unit.signals_all;
    if (unit.has_watchdog)
        return forbid(f, "has a watchdog");
    if (needs_child && unit.delegated)
        return forbid(f, "has commands to stop or reload it, and a cgroup that is not ours to rearrange");
    return needs_child ? tell(f, FREEZER_NEEDS_CHILD) : end_asking(f);
}

void freezer_ask(Freezer *f, ServiceManager *manager) {
    UnitPlace place;

    f->manager = manager;
    unit_place_parse(f->order.app.cgroup, &place);

    int r = endswith(place.unit, ".service")
                ? service_manager_get(manager, place.unit, NULL, on_properties, f)
                : service_manager_get(manager, place.unit, "ActiveState", on_state_reply, f);
    if (r < 0)
        try_later(f, 0);
}

static int on_time(sd_event_source *source, usec_t now, void *userdata) {
    return tell(userdata, FREEZER_DUE);
}

void freezer_postpone(Freezer *f, usec_t until) {
    f->not_before = until;
}

void freezer_schedule(Freezer *f, const FreezerOrder *order, usec_t when) {
    f->order = *order;
    if (f->holding || f->manager || f->forbidden)
        return;

    int r = timer_set(order->event, &f->timer, MAX(when, f->not_before), on_time, f);
    if (r < 0)
        log_warning_errno(r, "Cannot schedule the freezing of process %d: %m", order->app.main->pid);
}
