#include "guard/confine.h"

#include <sys/inotify.h>

#include "base/log.h"
#include "daemon/service-manager.h"
#include "daemon/unit-watch.h"
#include "monitor/sample.h"

/* Placing fails while the bus or systemd is away, and costs them several calls each time. */
#define RETRY_FIRST (250 * USEC_PER_MSEC)
#define RETRY_MAX (30 * USEC_PER_SEC)

static void try_again_later(Guard *g) {
    g->place_pause = CLAMP(2 * g->place_pause, RETRY_FIRST, RETRY_MAX);
    g->place_again = now_usec() + g->place_pause;
    guard_sample_at(g, 0);
}

static void on_step_failed(const Problem *problem, bool quiet, void *userdata) {
    Guard *g = userdata;

    g->step_error = *problem;
    log_full(quiet || process_is_dying(&g->process) ? LOG_DEBUG : LOG_WARNING, "Target '%s' (%d): %s",
             g->target->command, g->process.pid, problem->text);
}

static int on_memory_event(sd_event_source *source, const struct inotify_event *event, void *userdata) {
    Guard *g = userdata;

    /* Past the first, they come a hundred times a second and change nothing. */
    if (g->watch.phase == WATCH_IDLE)
        guard_sample_at(g, 0);
    return 0;
}

void confine_leave(Guard *g) {
    placement_job_free(g->placement);
    g->attributes = plan_attributes_free(g->attributes);
    g->events_watch = sd_event_source_disable_unref(g->events_watch);
    g->cgroup[0] = 0;
    g->place_again = 0;
}

void confine_lose_cgroup(Guard *g, int error) {
    Problem problem = { 0 };

    if (error == -ENOENT)
        problem_set(&problem, error,
                    "only its anonymous limit holds: the memory controller is off for its cgroup");
    problem_set(&problem, error, "only its anonymous limit holds: cannot read its cgroup: %m");
    guard_note_problem(&problem, g);
    confine_leave(g);
    try_again_later(g);
}

static void start_steps(Guard *g) {
    ProfilePlan *plan = g->target->plan;

    if (plan_steps_equal(g->started_plan, plan))
        return;

    plan_steps_abandon(g->steps);
    plan_unref(g->started_plan);
    g->started_plan = plan_ref(plan);
    g->step_error = (Problem){ 0 };
    int r = plan_steps_start(g->context->step_worker, plan, &g->process, g->identity.uid, g->cgroup,
                             on_step_failed, g, &g->steps);
    if (r < 0)
        guard_note_error(g, r, "apply its task profiles");
}

static void confine_apply(Guard *g) {
    const GuardContext *c = g->context;

    if (c->dry_run || g->placement)
        return;

    int r = g->cgroup[0] && !g->attributes
                ? plan_attributes_new(c->daemon, c->limits, g->cgroup, guard_note_problem, g, &g->attributes)
                : 0;
    if (r < 0)
        guard_note_error(g, r, "apply its task profiles");
    if (g->attributes)
        plan_attributes_set_plan(g->attributes, g->target->plan);
    start_steps(g);
}

static void enter_cgroup(Guard *g, const char *cgroup) {
    char path[CGROUP_FILE_MAX];
    Sample first;

    int r = sample_read(&first, cgroup, &(ProcStatus){ 0 }, false);
    if (r < 0) {
        confine_lose_cgroup(g, r);
        return;
    }

    string_copy(g->cgroup, sizeof g->cgroup, cgroup);
    /* Not from /proc: if the process has moved on since it was placed, confine_follow() must see that. */
    string_copy(g->home, sizeof g->home, g->cgroup);
    g->error = (Problem){ 0 };
    g->place_pause = 0;
    /* Events count from here, before our limit causes any. */
    g->watch.phase = WATCH_IDLE;
    g->watch.last = first;

    r = sd_event_add_inotify(g->context->daemon->event, &g->events_watch,
                             cgroup_file(path, cgroup, "memory.events"), IN_MODIFY, on_memory_event, g);
    if (r < 0) /* the timer still sees the count grow */
        guard_note_error(g, r, "watch memory.events");
    guard_sample_at(g, 0);
}

static void on_placed(const Placement *placement, void *userdata) {
    Guard *g = userdata;

    g->moved = placement->moved;
    if (placement->error == 0)
        enter_cgroup(g, placement->cgroup);
    else {
        guard_note_problem(&placement->problem, g);
        try_again_later(g);
    }
    confine_apply(g);
}

/* A move would take the process out from under the unit's ceiling, and a cgroup has one memory.high. */
static bool is_in_ruled_unit(const Guard *g) {
    UnitPlace place;

    unit_place_parse(g->home, &place);

    const AppSettings settings = app_rules_get(g->context->rules, place.unit);
    return !g->unit && !place.under_user && unit_can_be_watched(place.unit) &&
           app_settings_have_ceiling(&settings);
}

void confine_start(Guard *g) {
    const char *lacking =
        is_in_ruled_unit(g) ? "its unit has a ceiling in apps.d" : cgroup_memory_controller_problem();
    char home[CGROUP_PATH_MAX];
    int r;

    confine_leave(g);
    if (lacking) {
        Problem problem = { 0 };

        problem_set(&problem, -EOPNOTSUPP, "only its anonymous limit holds: %s", lacking);
        guard_note_problem(&problem, g);
    } else if (g->unit || g->context->dry_run) { /* which moves nobody, so the cgroup must be the process's */
        string_copy(home, sizeof home, g->home);
        if (g->unit || process_owns_cgroup(&g->process, home) > 0)
            enter_cgroup(g, home);
    } else if ((r = placement_start(g->context->daemon, &g->process, on_placed, g, &g->placement)) < 0) {
        guard_note_error(g, r, "give it a cgroup of its own");
        try_again_later(g);
    }
    confine_apply(g);
}

void confine_follow(Guard *g) {
    char cgroup[CGROUP_PATH_MAX];

    if (g->placement || proc_read_cgroup(g->process.pid, cgroup, sizeof cgroup) < 0)
        return;
    if (g->unit)
        string_copy(cgroup, sizeof cgroup, g->home);
    if (streq(cgroup, g->home) && (g->place_again == 0 || now_usec() < g->place_again))
        return;
    string_copy(g->home, sizeof g->home, cgroup);
    confine_start(g);
}

void confine_update(Guard *g) {
    if (is_in_ruled_unit(g) || (!g->cgroup[0] && !g->placement))
        confine_start(g);
    else
        confine_apply(g);
}
