#include "apps/app-breach.h"

#include <stdio.h>

#include "base/constants.h"
#include "base/kill-reason.h"
#include "base/log.h"
#include "state/app-record.h"

#define KILL_REASON kill_reason_name(KILL_STUCK_AT_LIMIT)

static void describe_usage(uint64_t limit, uint64_t current, Record *record) {
    record_set_u64(record, "limit_bytes", limit);
    record_set_u64(record, "current_bytes", current);
}

/* An app that comes too soon after another gets its turn at a later breach. */
static void profile_first_breach(DeclaredApp *app, Record *record, HookHandler on_profiled) {
    Limiter *limiter = app->limiter;
    const LimiterSettings *s = &limiter->settings;
    const HookCommand command = { "on_first_breach", s->on_first_breach,
                                  (usec_t) s->on_first_breach_timeout_secs * USEC_PER_SEC, record };

    if (!s->on_first_breach[0] || app->profiled || app->breach.hook || app->breach.kill ||
        !rate_limit_pass(&limiter->last_profile, now_usec(),
                         (usec_t) s->on_first_breach_interval_secs * USEC_PER_SEC))
        return;

    record_set_string(record, "reason", "FIRST_BREACH");
    app->profiled = app->breach.profiling =
        hook_start(limiter->daemon, &command, on_profiled, app, &app->breach.hook) >= 0;
    app_save(app);
    limiter_save(limiter);
}

void app_breach_announce(DeclaredApp *app, uint64_t limit, uint64_t current, HookHandler on_profiled) {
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
    profile_first_breach(app, &record, on_profiled);
}

static void on_kill_outcome(KillOutcome outcome, void *userdata) {
    DeclaredApp *app = userdata;

    if (outcome == OUTCOME_REFUSED)
        log_warning("Process %d of %s is stuck at its limit, but is protected from being killed",
                    app->process.pid, app->origin_unit);
    episode_restart_count(&app->breach.watch.episode, now_usec());
}

static void request_kill(DeclaredApp *app, const BreachSample *sample) {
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
void app_breach_kill_if_pinned(DeclaredApp *app) {
    BreachSample sample;

    if (app->limiter->settings.stuck_kill_secs > 0 && breach_watch_is_pinned(&app->breach.watch, &sample))
        request_kill(app, &sample);
}

static int run_hook(DeclaredApp *app, const BreachSample *sample, HookHandler on_dumped) {
    _cleanup_(record_done) Record record = { 0 };
    const LimiterSettings *settings = &app->limiter->settings;

    int r = app_describe(app, &record);
    if (r < 0)
        return r;
    describe_usage(sample->high, sample->current, &record);
    record_set_string(&record, "reason", KILL_REASON);
    const HookCommand command = { "on_breach", settings->on_breach,
                                  (usec_t) settings->on_breach_timeout_secs * USEC_PER_SEC, &record };
    return hook_start(app->limiter->daemon, &command, on_dumped, app, &app->breach.hook);
}

/* A killed app is at its limit until it has let go of its memory, and must not be dumped again meanwhile. */
void app_breach_end_stuck(DeclaredApp *app, const BreachSample *sample, HookHandler on_dumped) {
    if (app->breach.hook || app->breach.kill || process_is_dying(&app->process))
        return;

    app->breach.stuck_for = app->breach.watch.episode.stalled_for;
    if (!app->limiter->settings.on_breach[0] || run_hook(app, sample, on_dumped) < 0)
        request_kill(app, sample);
}

void app_breach_stop(DeclaredApp *app) {
    hook_free(app->breach.hook);
    kill_request_free(app->breach.kill);
    breach_watch_stop(&app->breach.watch);
    app->breach = (AppBreach){ 0 };
}
