#include "apps/app.h"

#include <stdio.h>

#include "apps/app-apply.h"
#include "apps/app-members.h"
#include "apps/launch.h"
#include "apps/lmkd-client.h"
#include "apps/statistics.h"
#include "apps/trim.h"
#include "base/log.h"
#include "zram/zram-upkeep.h"

/* An app manager that only wants scores must not fill the journal. */
#define SCORE_ONLY_LOG_INTERVAL (3600 * USEC_PER_SEC)

/* A process that is declared just after its fork may not have dropped root yet. */
static void app_refresh_uid(DeclaredApp *app) {
    ProcStatus status;

    if (proc_read_status(app->process.pid, &status) >= 0)
        app->declared.uid = status.uid;
}

static void log_dry_run(const DeclaredApp *app) {
    AppPlan plan = app_plan(app);
    char limit[64] = "no memory limit";

    if (plan.high != CGROUP_UNLIMITED)
        snprintf(limit, sizeof limit, "a limit of %" PRIu64 " MiB", plan.high / MIB);
    log_notice("Dry run: process %d is %s, and would get the score %d and %s%s", app->process.pid,
               app->declared.state->name, app->score, limit,
               plan.freeze_at != USEC_INFINITY ? ", and be frozen" : "");
}

int app_declare(DeclaredApp *app, const State *state, int score) {
    bool dry_run = app->limiter->options.dry_run;

    int r = dry_run ? 0 : process_set_score(&app->process, score);
    if (r < 0)
        return r;

    app->state_changed |= state != app->declared.state || score != app->score;
    app->unannounced = true;
    app->score = score;
    app->declared_at = now_usec();
    declared_state_enter(&app->declared, state, app->declared_at);
    if (!app->cgroup)
        app_refresh_uid(app);

    /* Someone is waiting to see a frozen app again, so then even its limits come after the reply. */
    bool thawed = state->limit_class != CLASS_CACHED && app_thaw(app);
    app_save(app);
    if (dry_run)
        log_dry_run(app);
    else if (!thawed) {
        app_check_cgroup(app);
        app_retry(app);
    }
    return 0;
}

void app_settle(DeclaredApp *app) {
    Daemon *daemon = app->limiter->daemon;
    Problem why = { 0 };

    launch_follow(app);
    if (!app->launching && app_is_score_only(app, &why) &&
        rate_limit_pass(&app->limiter->last_score_only_log, now_usec(), SCORE_ONLY_LOG_INTERVAL))
        log_notice("Process %d of %s gets its score, but is neither limited nor frozen: %s", app->process.pid,
                   app->origin_unit, why.text);

    app_check_cgroup(app);
    app_pass_score_on(app);
    app_apply(app);

    /* Messages come last, so that the bus passes on the caller's reply before it has these to deal with. */
    if (app->state_changed && daemon_can_send(daemon))
        (void) sd_bus_emit_signal(daemon->bus, LIMITER_BUS_PATH, LIMITER_BUS_NAME, "StateChanged", "usi",
                                  (uint32_t) app->process.pid, app->declared.state->name, app->score);
    app->state_changed = false;
    trim_update_app(app);
    if (app->unannounced)
        lmkd_client_announce(app);
    statistics_sample(app);
    zram_upkeep_set_cached_since(app->limiter->zram, app_table_first_cached_at(app->limiter));
    if (app->declared.state->limit_class == CLASS_CACHED)
        zram_upkeep_notify(app->limiter->zram);
}

void app_forget(DeclaredApp *app) {
    app->score = app->original_score;
    if (!app->limiter->options.dry_run)
        (void) process_set_score(&app->process, app->score);
    app_pass_score_on(app);
    lmkd_client_withdraw(app);
    app_drop(app);
}

void app_set_manual(DeclaredApp *app, uint64_t bytes) {
    app->declared.manual = bytes;
    app_save(app);
    app_check_cgroup(app);
    app_retry(app);
}

static int on_exit_event(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    DeclaredApp *app = userdata;

    /* The unit may go on, as after a fork into the background, and its next main process starts afresh. */
    if (app->unit_cgroup) {
        app->score = app->original_score;
        app_pass_score_on(app);
    }
    app_drop(app);
    return 0;
}

DEFINE_CLEANUP(DeclaredApp *, app_free);

/* unit is NULL for where the process is now. */
static int app_create(Limiter *limiter, Process *process, const char *unit, DeclaredApp **ret) {
    _cleanup_(app_freep) DeclaredApp *app = malloc(sizeof(DeclaredApp));
    char current[NAME_MAX + 1];
    Victim facts;

    if (!app)
        return -ENOMEM;
    *app = (DeclaredApp){ .limiter = limiter, .process = *process };
    *process = PROCESS_NULL;

    app->launching = process_is_launching(&app->process);

    int r = victim_inspect(&facts, &app->process);
    if (r < 0)
        return r;
    cgroup_unit_name(facts.cgroup, current, sizeof current);
    app->origin_unit = strdup(unit ?: current);
    if (!app->origin_unit)
        return -ENOMEM;
    app->declared.uid = facts.status.uid;
    app->score = app->original_score = app->settled_score = app->cgroup_score = facts.score;

    /* Ahead of calls: a unit that restarts has a new process in a cgroup of the same name. */
    if ((r = sd_event_add_io(limiter->daemon->event, &app->exit_watch, app->process.fd, EPOLLIN,
                             on_exit_event, app)) < 0 ||
        (r = sd_event_source_set_priority(app->exit_watch, SD_EVENT_PRIORITY_NORMAL - 1)) < 0 ||
        (r = app_table_add(app)) < 0)
        return r;

    *ret = TAKE_PTR(app);
    return 0;
}

int app_new(Limiter *limiter, Process *process, DeclaredApp **ret) {
    int r = app_create(limiter, process, NULL, ret);
    if (r < 0)
        return r;

    limiter->counters.started++;
    limiter->counters.process_hwm = MAX(limiter->counters.process_hwm, (uint32_t) limiter->n_apps);
    limiter_save(limiter);
    return 0;
}

int app_resume(Limiter *limiter, const Record *record) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    const State *state = state_find(record_get_string(record, "state"));
    DeclaredApp *app;

    if (!state)
        return -EBADMSG;
    int r =
        process_reopen(&process, (pid_t) record_get_u64(record, "pid"), record_get_u64(record, "start_time"));
    if (r >= 0)
        r = app_create(limiter, &process, record_get_string(record, "unit"), &app);
    if (r < 0)
        return r;

    app->declared.state = state;
    for (LimitClass limit_class = 0; limit_class < CLASS_CACHED; limit_class++)
        if (streq(limit_class_name(limit_class), record_get_string(record, "running_class")))
            app->declared.running_class = limit_class;
    app->declared.cached_since = record_get_u64(record, "cached_since");
    app->declared.manual = record_get_u64(record, "manual");
    app->declared_at = record_get_u64(record, "declared_at");
    app->score = app->settled_score = app->cgroup_score = record_get_i32(record, "score");
    app->original_score = record_get_i32(record, "original_score");
    app->counted = record_get_u64(record, "counted");
    app->profiled = record_get_u64(record, "profiled");
    app->reported = record_get_u64(record, "reported");
    app->by_unit = record_get_u64(record, "by_unit");
    app->registered = app->score != app->original_score;

    /* We may have died between writing a new score and storing it. That call failed, so the old one stands.
     */
    (void) process_set_score(&app->process, app->score);
    return 0;
}

DeclaredApp *app_free(DeclaredApp *app) {
    app_release(app);
    app_table_remove(app);
    zram_upkeep_set_cached_since(app->limiter->zram, app_table_first_cached_at(app->limiter));
    sd_event_source_disable_unref(app->exit_watch);
    process_close(&app->process);
    sd_event_source_disable_unref(app->launch_timer);
    free(app->origin_unit);
    free(app->unit_cgroup);
    free(app);
    return NULL;
}

DeclaredApp *app_drop(DeclaredApp *app) {
    app_release(app); /* while the record still says what a crash would leave to undo */
    app_unsave(app);
    return app_free(app);
}
