#include "apps/app-apply.h"

#include "apps/trim.h"
#include "base/log.h"
#include "control/score-change.h"
#include "enforce/breach.h"
#include "enforce/freezer.h"
#include "enforce/moved-pages.h"

/* A unit that is starting has mostly done so within a few seconds, and some never have. */
#define PLACE_PAUSE_MIN (500 * USEC_PER_MSEC)
#define PLACE_PAUSE_MAX (60 * USEC_PER_SEC)

#define OTHER_USER "its own user has reported its state, and it has a process of another user"

static void app_fail(App *app, const char *cause) {
    if (!app->error && app->place_pause <= PLACE_PAUSE_MIN && !process_has_exited(&app->process))
        log_warning("Process %d of %s is not limited: %s", app->process.pid, app->origin_unit, cause);
    free(app->error);
    app->error = strdup(cause);
}

static bool is_declared(pid_t pid, void *limiter) {
    return app_table_get(limiter, pid);
}

void app_pass_score_on(App *app) {
    const char *cgroup = app->cgroup ?: app->unit_cgroup;
    ScoreChange change = {
        .from = app->settled_score,
        .also_from = cgroup ? app->cgroup_score : app->settled_score,
        .to = app->score,
        .client = app->declared.has_rule ? 0 : app->declared.uid,
        .min_uid = (uid_t) app->limiter->settings.min_uid,
        .has_own_score = is_declared,
        .userdata = app->limiter,
    };

    if (app->limiter->options.dry_run)
        return;
    score_change_apply(&change, &app->process, cgroup);
    app->settled_score = app->score;
    if (cgroup)
        app->cgroup_score = app->score;
}

static void app_count(App *app, bool watched) {
    Counters *counters = &app->limiter->counters;

    if (app->counted)
        return;
    app->counted = true;
    *(watched ? &counters->watched : &counters->watch_failed) += 1;
    app_save(app);
    limiter_save(app->limiter);
}

static void on_limit_written(HeldAttribute *limit, int result, void *userdata) {
    App *app = userdata;
    Problem problem = { 0 };

    if (result >= 0)
        return;
    problem_set(&problem, result, "cannot write %s: %m",
                limit == app->high.limit ? "memory.high" : "memory.swap.max");
    app_fail(app, problem.text);
}

static int hold_limit(App *app, AppLimit *held, const char *attribute, uint64_t bytes) {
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

static void apply_limits(App *app, const Plan *plan) {
    Problem problem = { 0 };

    /* Swap first: lowering memory.high reclaims at once, by the swap limit that is in force. The file is
     * missing on a kernel that does not account swap. */
    int r = hold_limit(app, &app->swap_max, "memory.swap.max", plan->swap_max);
    if (r < 0 && r != -ENOENT)
        problem_set(&problem, r, "cannot use memory.swap.max: %m");

    bool was_held = app->high.limit;
    r = hold_limit(app, &app->high, "memory.high", moved_pages_follow(app, plan));
    if (!was_held && app->high.limit) {
        /* The cgroup may have got its memory controller only after the app was placed. */
        free(TAKE_PTR(app->error));
        (void) breach_watch(app);
    }
    if (r == -ENOENT)
        problem_set(&problem, r, "its cgroup has no memory controller; see MemoryAccounting=");
    else if (r < 0)
        problem_set(&problem, r, "cannot use memory.high: %m");
    if (problem.text[0])
        app_fail(app, problem.text);
}

void app_release(App *app) {
    if (app->placing) {
        placement_job_free(app->placing);
        app_end_query(app);
    }
    if (freezer_stop(app))
        app_save(app);
    app->freezer = (Freezer){ 0 };
    app->place_timer = sd_event_source_disable_unref(app->place_timer);
    breach_stop(app);
    moved_pages_stop(app);
    app->moved = app->stays = false;
    app->high.limit = held_attribute_free(app->high.limit);
    app->swap_max.limit = held_attribute_free(app->swap_max.limit);
    free(TAKE_PTR(app->cgroup));
    free(TAKE_PTR(app->error));
}

typedef struct UserSearch {
    uid_t user;
    bool found_other;
} UserSearch;

static int search_for_other_user(pid_t pid, void *userdata) {
    UserSearch *search = userdata;
    ProcStatus status;

    search->found_other =
        search->found_other || (proc_read_status(pid, &status) >= 0 && status.uid != search->user);
    return 0;
}

/* A user's report must not reach what that user could not stop, such as a command under sudo. Without a
 * cgroup, this looks at those who would be moved to one. */
static bool reaches_other_user(const App *app, const char *cgroup) {
    UserSearch search = { app->declared.uid };

    if (!app->reported)
        return false;
    if (!cgroup)
        process_foreach_descendant(&app->process, NULL, search_for_other_user, &search);
    else if (cgroup_foreach_pid(cgroup, true, search_for_other_user, &search) < 0)
        return true;
    return search.found_other;
}

/* A wrapper and the main process that it started can both own one cgroup. */
static const App *find_holder(Limiter *limiter, const char *cgroup) {
    for (size_t i = 0; i < limiter->n_apps; i++) {
        App *other = limiter->apps[i];
        if (!other->cgroup || !streq(other->cgroup, cgroup))
            continue;
        if (app_check_cgroup(other))
            return other;
        app_apply(other);
    }
    return NULL;
}

static int on_place_again(sd_event_source *source, usec_t now, void *userdata) {
    app_retry(userdata);
    return 0;
}

/* Without a cgroup of its own, an app is still sized from /proc, and paged out to its limit. */
static void app_stay(App *app, int error, const char *cause) {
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
    App *app = userdata;
    Problem failure = placement->problem;
    int r = placement->error;

    app_end_query(app);

    const App *holder = r == 0 ? find_holder(app->limiter, placement->cgroup) : NULL;
    if (holder)
        r = problem_set(&failure, -EBUSY, "its cgroup follows the state of process %d", holder->process.pid);
    else if (r == 0 && reaches_other_user(app, placement->cgroup))
        r = problem_set(&failure, -EUSERS, OTHER_USER);
    else if (r == 0 && !(app->cgroup = strdup(placement->cgroup)))
        r = problem_set(&failure, -ENOMEM, "%m");
    if (r < 0) {
        app_stay(app, r, failure.text);
        return;
    }

    moved_pages_stop(app);
    app->stays = false;
    app->place_pause = 0;
    app->moved = placement->moved;
    app_count(app, breach_watch(app) >= 0);
    app_pass_score_on(app);
    if (app->moved)
        subscribers_locate(app->limiter);
    app_apply(app);
    trim_update_app(app);
}

static bool is_in_cgroup(const App *app, const char *cgroup) {
    char own[CGROUP_PATH_MAX];

    return proc_read_cgroup(app->process.pid, own, sizeof own) >= 0 && cgroup_contains(cgroup, own) &&
           !process_has_exited(&app->process);
}

static void app_place(App *app) {
    Placement failure = { 0 }, in_unit = { 0 };

    if (app->placing || app->error || !app_begin_query(app))
        return;

    if (app->unit_cgroup && is_in_cgroup(app, app->unit_cgroup)) {
        string_copy(in_unit.cgroup, sizeof in_unit.cgroup, app->unit_cgroup);
        on_placed(&in_unit, app);
        return;
    }

    int r = reaches_other_user(app, NULL)
                ? problem_set(&failure.problem, -EUSERS, OTHER_USER)
                : placement_start(app->limiter->daemon, &app->process, on_placed, app, &app->placing);
    if (r < 0) {
        failure.error = problem_set(&failure.problem, r, "%m");
        on_placed(&failure, app);
    }
}

Plan app_plan(const App *app) {
    const Limiter *limiter = app->limiter;
    Plan plan = policy_plan(&limiter->settings, &limiter->ignored, &app->declared,
                            limiter->pressure != PRESSURE_NONE);

    return app->breach.profiling ? plan_for_profiler(plan) : plan;
}

void app_apply(App *app) {
    Plan plan = app_plan(app);

    if (app->limiter->options.dry_run)
        return;

    if (!plan_needs_cgroup(&plan))
        app_release(app);
    else if (!app->cgroup) {
        (void) moved_pages_follow(app, &plan);
        app_place(app);
    } else {
        apply_limits(app, &plan);
        freezer_schedule(app, plan.freeze_at);
    }
}

void app_retry(App *app) {
    if (!app->cgroup)
        free(TAKE_PTR(app->error));
    app_apply(app);
}

bool app_check_cgroup(App *app) {
    if (!app->cgroup || (is_in_cgroup(app, app->cgroup) && !reaches_other_user(app, app->cgroup)))
        return true;
    app_release(app);
    return false;
}
