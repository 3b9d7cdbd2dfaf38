#include "enforce/breach.h"

#include <stdio.h>
#include <sys/inotify.h>

#include "base/constants.h"
#include "base/kill-reason.h"
#include "base/log.h"
#include "enforce/usage.h"
#include "state/app-record.h"

#define KILL_REASON kill_reason_name(KILL_STUCK_AT_LIMIT)
/* stuck_kill_secs is in seconds. */
#define SAMPLE_INTERVAL USEC_PER_SEC

static int sample_read(const char *cgroup, BreachSample *ret) {
    CgroupSample c;

    int r = cgroup_read_sample(cgroup, &c);
    if (r < 0)
        return r;
    *ret = (BreachSample){ .time = now_usec(),
                           .high = c.high,
                           .current = c.current,
                           .events = c.high_events,
                           .stalled = c.stalled };
    ret->droppable = c.stat.active_file + c.stat.inactive_file + c.stat.slab_reclaimable;
    ret->swappable = MIN(c.stat.active_anon + c.stat.inactive_anon, swap_room_read(cgroup));
    return 0;
}

/* The unit's own tighter limit is its author's business, and a target's is pmgd's. */
static bool is_our_limit(const App *app, const BreachSample *sample) {
    const AppLimit *held = &app->high;

    return held->limit && held->bytes != CGROUP_UNLIMITED && sample->high <= held->bytes &&
           held->bytes - sample->high < page_size() && !held_attribute_is_yielded(held->limit);
}

static void describe_usage(uint64_t limit, uint64_t current, Record *record) {
    record_set_u64(record, "limit_bytes", limit);
    record_set_u64(record, "current_bytes", current);
}

static void on_profile_done(void *userdata) {
    App *app = userdata;

    app->breach.profiling = false;
    episode_restart_count(&app->breach.episode, now_usec());
    app->limiter->handlers.apply(app);
}

/* An app that comes too soon after another gets its turn at a later breach. */
static void profile_first_breach(App *app, Record *record) {
    Limiter *limiter = app->limiter;
    const Settings *s = &limiter->settings;
    const HookCommand command = { "on_first_breach", s->on_first_breach,
                                  (usec_t) s->on_first_breach_timeout_secs * USEC_PER_SEC, record };

    if (!s->on_first_breach[0] || app->profiled || app->breach.hook || app->breach.kill ||
        !rate_limit_pass(&limiter->last_profile, now_usec(),
                         (usec_t) s->on_first_breach_interval_secs * USEC_PER_SEC))
        return;

    record_set_string(record, "reason", "FIRST_BREACH");
    app->profiled = app->breach.profiling =
        hook_start(limiter->daemon, &command, on_profile_done, app, &app->breach.hook) >= 0;
    app_save(app);
    limiter_save(limiter);
}

void breach_announce(App *app, uint64_t limit, uint64_t current) {
    _cleanup_(record_done) Record record = { 0 };

    if (app_describe(app, &record) < 0)
        return;
    record_set_bool(&record, "over_limit", true);
    describe_usage(limit, current, &record);

    app->limiter->counters.events++;
    limiter_save(app->limiter);
    log_record(LOG_NOTICE, MESSAGE_ID_BREACH, &record,
               "'%s' (%d), which is %s, has reached its limit of %" PRIu64 " MiB",
               record_get_string(&record, "name"), app->process.pid, app->declared.state->name, limit / MIB);
    daemon_emit_record(app->limiter->daemon, "LimitExceeded", "memory.high", &record);
    profile_first_breach(app, &record);
}

static void report(App *app, const BreachSample *sample) {
    app->breach.reported = true;
    if (!app->moved_pages.over)
        breach_announce(app, sample->high, sample->current);
    if (app->breach.profiling)
        app->limiter->handlers.apply(app);
}

static void on_kill_outcome(KillOutcome outcome, void *userdata) {
    App *app = userdata;

    if (outcome == OUTCOME_REFUSED)
        log_warning("Process %d of %s is stuck at its limit, but is protected from being killed",
                    app->process.pid, app->origin_unit);
    episode_restart_count(&app->breach.episode, now_usec());
}

static void request_kill(App *app, const BreachSample *sample) {
    _cleanup_(record_done) Record figures = { 0 };
    usec_t stalled_for = app->breach.stuck_for;
    char text[160];

    snprintf(text, sizeof text,
             "stuck for %" PRIu64 "s at its limit of %" PRIu64 "MB, with %" PRIu64
             "MB in use and nothing left to reclaim",
             stalled_for / USEC_PER_SEC, sample->high / MIB, sample->current / MIB);
    describe_usage(sample->high, sample->current, &figures);
    record_set_string(&figures, "state", app->declared.state->name);
    record_set_u64(&figures, "stuck_usec", stalled_for);

    KillOrder order = { &app->process, KILL_REASON, text, &figures, .owns_cgroup = true };
    int r = kill_request_start(app->limiter->daemon, &order, on_kill_outcome, app, &app->breach.kill);
    if (r < 0)
        log_warning_errno(r, "Cannot ask for the kill of process %d: %m", app->process.pid);
}

/* A heap dump may have stopped the app, so that it no longer stalls. It is spared only if it has got room. */
static void on_hook_done(void *userdata) {
    App *app = userdata;
    BreachSample sample;

    episode_restart_count(&app->breach.episode, now_usec());
    if (!app->limiter->handlers.check_cgroup(app))
        app->limiter->handlers.apply(app);
    else if (app->limiter->settings.stuck_kill_secs > 0 && sample_read(app->cgroup, &sample) >= 0 &&
             is_our_limit(app, &sample) && breach_is_pinned(&sample))
        request_kill(app, &sample);
}

static int run_hook(App *app, const BreachSample *sample) {
    _cleanup_(record_done) Record record = { 0 };
    const Settings *settings = &app->limiter->settings;

    int r = app_describe(app, &record);
    if (r < 0)
        return r;
    describe_usage(sample->high, sample->current, &record);
    record_set_string(&record, "reason", KILL_REASON);
    const HookCommand command = { "on_breach", settings->on_breach,
                                  (usec_t) settings->on_breach_timeout_secs * USEC_PER_SEC, &record };
    return hook_start(app->limiter->daemon, &command, on_hook_done, app, &app->breach.hook);
}

/* A killed app is at its limit until it has let go of its memory, and must not be dumped again meanwhile. */
static void end_stuck_app(App *app, const BreachSample *sample) {
    if (app->breach.hook || app->breach.kill || process_is_dying(&app->process))
        return;

    app->breach.stuck_for = app->breach.episode.stalled_for;
    if (!app->limiter->settings.on_breach[0] || run_hook(app, sample) < 0)
        request_kill(app, sample);
}

static int on_timer(sd_event_source *source, usec_t now, void *userdata);

static int sample_later(App *app) {
    return timer_set(app->limiter->daemon->event, &app->breach.timer, now_usec() + SAMPLE_INTERVAL, on_timer,
                     app);
}

static int on_event(sd_event_source *source, const struct inotify_event *event, void *userdata) {
    App *app = userdata;
    Breach *breach = &app->breach;
    BreachSample sample;

    if (sample_read(app->cgroup, &sample) < 0 || sample.events == breach->episode.last.events)
        return 0;

    breach->watch = sd_event_source_disable_unref(breach->watch);
    episode_begin(&breach->episode, &sample);
    if (is_our_limit(app, &sample))
        report(app, &sample);
    return sample_later(app);
}

static int add_watch(App *app) {
    char path[CGROUP_FILE_MAX];

    return sd_event_add_inotify(app->limiter->daemon->event, &app->breach.watch,
                                cgroup_file(path, app->cgroup, CGROUP_EVENTS_FILE), IN_MODIFY, on_event, app);
}

static int on_timer(sd_event_source *source, usec_t now, void *userdata) {
    App *app = userdata;
    Breach *breach = &app->breach;
    BreachSample sample;

    /* Nobody may be killed for a cgroup that they have left. */
    if (!app->limiter->handlers.check_cgroup(app)) {
        app->limiter->handlers.apply(app);
        return 0;
    }
    if (sample_read(app->cgroup, &sample) < 0)
        return sample_later(app);

    bool ours = is_our_limit(app, &sample);
    if (!ours) {
        breach->reported = false;
        breach->episode.stalled_for = 0;
    } else if (!breach->reported && sample.events != breach->episode.last.events)
        report(app, &sample);

    EpisodeVerdict verdict = episode_decide(
        &breach->episode, &sample, ours ? (usec_t) app->limiter->settings.stuck_kill_secs * USEC_PER_SEC : 0);
    if (verdict == EPISODE_STUCK)
        end_stuck_app(app, &sample);
    if (verdict != EPISODE_OVER || add_watch(app) < 0)
        return sample_later(app);

    breach->reported = false;
    return on_event(NULL, NULL, app); /* for an event between the sample and the watch */
}

int breach_watch(App *app) {
    if (app->breach.watch || app->breach.timer)
        return 0;

    int r = add_watch(app);
    if (r >= 0)
        r = cgroup_read_key(app->cgroup, CGROUP_EVENTS_FILE, "high", &app->breach.episode.last.events);
    if (r < 0 && r != -ENOENT)
        log_warning_errno(r, "Cannot watch the limit of process %d: %m", app->process.pid);
    return r;
}

void breach_stop(App *app) {
    Breach *breach = &app->breach;

    hook_free(breach->hook);
    kill_request_free(breach->kill);
    sd_event_source_disable_unref(breach->watch);
    sd_event_source_disable_unref(breach->timer);
    *breach = (Breach){ 0 };
}
