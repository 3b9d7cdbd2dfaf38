#include "apps/app-apply.h"

#include "apps/app-breach.h"
#include "apps/app-freeze.h"
#include "apps/app-members.h"
#include "apps/statistics.h"
#include "apps/trim.h"
#include "base/log.h"
#include "base/quota.h"
#include "zram/zram-upkeep.h"

/* A unit that is starting has mostly done so within a few seconds, and some never have. */
#define PLACE_PAUSE_MIN (500 * USEC_PER_MSEC)
#define PLACE_PAUSE_MAX (60 * USEC_PER_SEC)

#define OTHER_USER "its own user has reported its state, and it has a process of another user"

/* The bus allows a connection 128 unanswered calls, and one SetStates can name a thousand processes. A user's
 * service manager may never answer. */
static Quota queries = QUOTA_INIT(64, 16);

/* Brackets a conversation with systemd. False if too many are under way: the app is applied again later. */
static bool app_begin_query(DeclaredApp *app) {
    app->awaits_query = quota_take(&queries, app->declared.uid) < 0;
    app->limiter->queries_awaited |= app->awaits_query;
    if (!app->awaits_query)
        app->query_user = app->declared.uid;
    return !app->awaits_query;
}

static int on_query_room(sd_event_source *source, usec_t now, void *userdata) {
    Limiter *limiter = userdata;

    limiter->queries_awaited = false;
    for (size_t i = 0; i < limiter->n_apps; i++) {
        DeclaredApp *app = limiter->apps[i];

        if (app->awaits_query && app_begin_query(app)) {
            quota_release(&queries, app->query_user, 1);
            app_apply(app);
        }
    }
    return 0;
}

static void app_end_query(DeclaredApp *app) {
    Limiter *limiter = app->limiter;

    quota_release(&queries, app->query_user, 1);
    if (limiter->queries_awaited)
        (void) timer_set(limiter->daemon->event, &limiter->query_timer, 0, on_query_room, limiter);
}

static void app_fail(DeclaredApp *app, const char *cause) {
    if (!app->error && app->place_pause <= PLACE_PAUSE_MIN && !process_has_exited(&app->process))
        log_warning("Process %d of %s is not limited: %s", app->process.pid, app->origin_unit, cause);
    free(app->error);
    app->error = strdup(cause);
}

static void app_count(DeclaredApp *app, bool watched) {
    Counters *counters = &app->limiter->counters;

    if (app->counted)
        return;
    app->counted = true;
    *(watched ? &counters->watched : &counters->watch_failed) += 1;
    app_save(app);
    limiter_save(app->limiter);
}

static void on_limit_written(HeldAttribute *limit, int result, void *userdata) {
    DeclaredApp *app = userdata;
    Problem problem = { 0 };

    if (result >= 0)
        return;
    problem_set(&problem, result, "cannot write %s: %m",
                limit == app->high.limit ? "memory.high" : "memory.swap.max");
    app_fail(app, problem.text);
}

static int hold_limit(DeclaredApp *app, HeldLimit *held, const char *attribute, uint64_t bytes) {
    if (bytes == (held->limit ? held->bytes : CGROUP_UNLIMITED))
        return 0;

    if (!held->limit) {
        int r = held_attribute_new(app->limiter->limits, app->cgroup, attribute, 0, on_limit_written, app,
                                   &held->limit);
        if (r < 0)
            return r;
        held_attribute_set_user(held->limit, app->declared.uid);
    }
    held->bytes = bytes;
    held_attribute_set(held->limit, bytes);
    return 0;
}

/* Nobody may be frozen, reported or killed for a cgroup that they have left. False if the app has left its
 * own, and has been applied anew. */
static bool keeps_cgroup(DeclaredApp *app) {
    if (app_check_cgroup(app))
        return true;
    app_apply(app);
    return false;
}

static AppProcesses processes_of(const DeclaredApp *app) {
    return (AppProcesses){ &app->process, app->cgroup, app->origin_unit, app->declared.uid };
}

static void on_profiled(void *userdata) {
    DeclaredApp *app = userdata;

    app->breach.profiling = false;
    episode_restart_count(&app->breach.watch.episode, now_usec());
    app_apply(app);
}

static void on_dumped(void *userdata) {
    DeclaredApp *app = userdata;

    episode_restart_count(&app->breach.watch.episode, now_usec());
    if (keeps_cgroup(app))
        app_breach_kill_if_pinned(app);
}

static void on_breach_outcome(BreachOutcome outcome, const BreachSample *sample, void *userdata) {
    DeclaredApp *app = userdata;

    if (!keeps_cgroup(app))
        return;
    if (outcome == BREACH_STUCK)
        app_breach_end_stuck(app, sample, on_dumped);
    else if (outcome == BREACH_REACHED) {
        if (!app->moved_pages.over)
            app_breach_announce(app, sample->high, sample->current, on_profiled);
        if (app->breach.profiling)
            app_apply(app);
    }
}

static int watch_for_breach(DeclaredApp *app) {
    const BreachOrder order = {
        app->limiter->daemon->event, &app->limiter->settings, app->cgroup, &app->high, on_breach_outcome, app
    };

    int r = breach_watch_start(&app->breach.watch, &order);
    if (r < 0 && r != -ENOENT)
        log_warning_errno(r, "Cannot watch the limit of process %d: %m", app->process.pid);
    return r;
}

static int on_moved_pages_due(sd_event_source *source, usec_t now, void *userdata) {
    DeclaredApp *app = userdata;

    if (app->freezer.holding || !keeps_cgroup(app)) /* the thaw applies the app again */
        return 0;

    const AppProcesses processes = processes_of(app);
    if ((app->stays || (app->high.limit && !held_attribute_is_yielded(app->high.limit))) &&
        moved_pages_look(&app->moved_pages, app->limiter->reclaimer, &processes) &&
        !app->breach.watch.reached)
        app_breach_announce(app, app->moved_pages.high, app->moved_pages.anon, on_profiled);
    app_apply(app);
    return 0;
}

/* Returns what memory.high should be. */
static uint64_t follow_moved_pages(DeclaredApp *app, const AppPlan *plan) {
    if (!app->moved && !app->stays)
        return plan->high;
    return moved_pages_follow(&app->moved_pages, plan, app->limiter->daemon->event, on_moved_pages_due, app);
}

static void apply_limits(DeclaredApp *app, const AppPlan *plan) {
    Problem problem = { 0 };

    /* Swap first: lowering memory.high reclaims at once, by the swap limit that is in force. The file is
     * missing on a kernel that does not account swap. */
    int r = hold_limit(app, &app->swap_max, "memory.swap.max", plan->swap_max);
    if (r < 0 && r != -ENOENT)
        problem_set(&problem, r, "cannot use memory.swap.max: %m");

    bool was_held = app->high.limit;
    r = hold_limit(app, &app->high, "memory.high", follow_moved_pages(app, plan));
    if (!was_held && app->high.limit) {
        /* The cgroup may have got its memory controller only after the app was placed. */
        free(TAKE_PTR(app->error));
        (void) watch_for_breach(app);
    }
    if (r == -ENOENT)
        problem_set(&problem, r, "its cgroup has no memory controller; see MemoryAccounting=");
    else if (r < 0)
        problem_set(&problem, r, "cannot use memory.high: %m");
    if (problem.text[0])
        app_fail(app, problem.text);
}

static void close_manager(DeclaredApp *app) {
    if (!app->manager.bus)
        return;
    service_manager_close(&app->manager);
    app_end_query(app);
}

/* For a freezer that has stopped. Returns whether the app needs saving. */
static bool forget_freeze(DeclaredApp *app) {
    bool was_stored = app->stored_as_frozen;

    close_manager(app);
    app->stored_as_frozen = false;
    return was_stored;
}

bool app_thaw(DeclaredApp *app) {
    freezer_stop(&app->freezer);
    return forget_freeze(app);
}

static void freeze(DeclaredApp *app) {
    close_manager(app);
    if (!keeps_cgroup(app))
        return;
    if (app_freeze_store(app) < 0)
        freezer_give_up(&app->freezer);
    else
        freezer_freeze(&app->freezer);
}

static void ask_systemd(DeclaredApp *app, const UnitPlace *place) {
    if (!app_begin_query(app))
        return;
    if (service_manager_open(&app->manager, app->limiter->daemon, place) >= 0)
        freezer_ask(&app->freezer, &app->manager);
    else {
        app_end_query(app);
        freezer_give_up(&app->freezer);
    }
}

static void prepare_freeze(DeclaredApp *app) {
    usec_t safe_at = trim_before_freeze(app);
    UnitPlace place;

    unit_place_parse(app->cgroup, &place);
    if (safe_at > now_usec()) {
        freezer_postpone(&app->freezer, safe_at);
        app_apply(app);
    } else if (place.unit[0])
        ask_systemd(app, &place);
    else
        freeze(app);
}

static void on_freezer_outcome(FreezerOutcome outcome, void *userdata) {
    DeclaredApp *app = userdata;

    switch (outcome) {
    case FREEZER_DUE:
        prepare_freeze(app);
        break;
    case FREEZER_NEEDS_CHILD:
        if (app_freeze_store(app) < 0)
            freezer_give_up(&app->freezer);
        else
            freezer_move_to_child(&app->freezer);
        break;
    case FREEZER_ALLOWED:
        freeze(app);
        break;
    case FREEZER_FORBIDDEN:
        close_manager(app);
        break;
    case FREEZER_FROZEN:
        if (keeps_cgroup(app)) /* whoever has come in meanwhile */
            app_freeze_settle(app);
        break;
    case FREEZER_RECLAIMED:
        zram_upkeep_notify(app->limiter->zram);
        statistics_sample(app);
        break;
    case FREEZER_THAWED:
        if (forget_freeze(app))
            app_save(app);
        app_apply(app);
        break;
    }
}

static void schedule_freeze(DeclaredApp *app, usec_t when) {
    const Limiter *limiter = app->limiter;
    const FreezerOrder order = {
        .event = limiter->daemon->event,
        .reclaimer = limiter->reclaimer,
        .thaw_watcher = limiter->thaw_watcher,
        .app = processes_of(app),
        .freeze_delay = (usec_t) limiter->settings.freeze_delay_ms * USEC_PER_MSEC,
        .handler = on_freezer_outcome,
        .userdata = app,
    };

    if (when != USEC_INFINITY && !app_freeze_is_exempt(app))
        freezer_schedule(&app->freezer, &order, when);
    else if (app_thaw(app))
        app_save(app);
}

void app_release(DeclaredApp *app) {
    if (app->placing) {
        placement_job_free(app->placing);
        app_end_query(app);
    }
    if (app_thaw(app))
        app_save(app);
    app->freezer = (Freezer){ 0 };
    app->place_timer = sd_event_source_disable_unref(app->place_timer);
    app_breach_stop(app);
    moved_pages_stop(&app->moved_pages);
    app->moved = app->stays = false;
    app->high.limit = held_attribute_free(app->high.limit);
    app->swap_max.limit = held_attribute_free(app->swap_max.limit);
    free(TAKE_PTR(app->cgroup));
    free(TAKE_PTR(app->error));
}

/* A wrapper and the main process that it started can both own one cgroup. */
static const DeclaredApp *find_holder(Limiter *limiter, const char *cgroup) {
    for (size_t i = 0; i < limiter->n_apps; i++) {
        DeclaredApp *other = limiter->apps[i];

        if (other->cgroup && streq(other->cgroup, cgroup) && keeps_cgroup(other))
            return other;
    }
    return NULL;
}

static int on_place_again(sd_event_source *source, usec_t now, void *userdata) {
    app_retry(userdata);
    return 0;
}

/* Without a cgroup of its own, an app is still sized from /proc, and paged out to its limit. */
static void app_stay(DeclaredApp *app, int error, const char *cause) {
    if (error == -EAGAIN || error == -EUSERS) {
        app->place_pause = CLAMP(2 * app->place_pause, PLACE_PAUSE_MIN, PLACE_PAUSE_MAX);
        (void) timer_set(app->limiter->daemon->event, &app->place_timer, now_usec() + app->place_pause,
                         on_place_again, app);
    } else
        app_count(app, false);
    app->stays = error == -EPERM || error == -EAGAIN;
    app_fail(app, cause);
    if (app->error)
        app_apply(app);
}

static void on_placed(const Placement *placement, void *userdata) {
    DeclaredApp *app = userdata;
    Problem failure = placement->problem;
    int r = placement->error;

    app_end_query(app);

    const DeclaredApp *holder = r == 0 ? find_holder(app->limiter, placement->cgroup) : NULL;
    if (holder)
        r = problem_set(&failure, -EBUSY, "its cgroup follows the state of process %d", holder->process.pid);
    else if (r == 0 && app_reaches_other_user(app, placement->cgroup))
        r = problem_set(&failure, -EUSERS, OTHER_USER);
    else if (r == 0 && !(app->cgroup = strdup(placement->cgroup)))
        r = problem_set(&failure, -ENOMEM, "%m");
    if (r < 0) {
        app_stay(app, r, failure.text);
        return;
    }

    moved_pages_stop(&app->moved_pages);
    app->stays = false;
    app->place_pause = 0;
    app->moved = placement->moved;
    app_count(app, watch_for_breach(app) >= 0);
    app_pass_score_on(app);
    if (app->moved)
        subscribers_locate(app->limiter);
    app_apply(app);
    trim_update_app(app);
}

static void app_place(DeclaredApp *app) {
    Placement failure = { 0 }, in_unit = { 0 };

    if (app->placing || app->error || !app_begin_query(app))
        return;

    if (app->unit_cgroup && app_is_in_cgroup(app, app->unit_cgroup)) {
        string_copy(in_unit.cgroup, sizeof in_unit.cgroup, app->unit_cgroup);
        on_placed(&in_unit, app);
        return;
    }

    int r = app_reaches_other_user(app, NULL)
                ? problem_set(&failure.problem, -EUSERS, OTHER_USER)
                : placement_start(app->limiter->daemon, &app->process, on_placed, app, &app->placing);
    if (r < 0) {
        failure.error = problem_set(&failure.problem, r, "%m");
        on_placed(&failure, app);
    }
}

AppPlan app_plan(const DeclaredApp *app) {
    const Limiter *limiter = app->limiter;
    AppPlan plan = policy_plan(&limiter->settings, &limiter->ignored, &app->declared,
                               limiter->pressure != PRESSURE_NONE);

    return app->breach.profiling ? plan_for_profiler(plan) : plan;
}

void app_apply(DeclaredApp *app) {
    AppPlan plan = app_plan(app);

    if (app->limiter->options.dry_run)
        return;

    if (!plan_needs_cgroup(&plan))
        app_release(app);
    else if (!app->cgroup) {
        (void) follow_moved_pages(app, &plan);
        app_place(app);
    } else {
        apply_limits(app, &plan);
        schedule_freeze(app, plan.freeze_at);
    }
}

void app_retry(DeclaredApp *app) {
    if (!app->cgroup)
        free(TAKE_PTR(app->error));
    app_apply(app);
}

bool app_check_cgroup(DeclaredApp *app) {
    if (!app->cgroup || (app_is_in_cgroup(app, app->cgroup) && !app_reaches_other_user(app, app->cgroup)))
        return true;
    app_release(app);
    return false;
}
