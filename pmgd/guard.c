#include "guard.h"

#include <sys/inotify.h>

#include "breach.h"
#include "log.h"
#include "sample.h"

/* Also without an anonymous limit, a process may move to another cgroup, and nothing tells of that. */
#define SAMPLE_INTERVAL_MAX (5 * USEC_PER_SEC)
/* Placing fails while the bus or systemd is away, and costs them several calls each time. */
#define PLACE_RETRY (10 * USEC_PER_SEC)

static int on_timer(sd_event_source *source, usec_t now, void *userdata);

static void sample_at(Guard *g, usec_t when) {
    int r = timer_set(g->context->daemon->event, &g->timer, when, on_timer, g);
    if (r < 0)
        log_warning_errno(r, "Cannot set the timer for process %d: %m", g->process.pid);
}

static void note_problem(const Problem *problem, void *userdata) {
    Guard *g = userdata;

    if (!streq(problem->text, g->error.text) && !process_is_dying(&g->process))
        log_warning("Target '%s' (%d): %s", g->target->command, g->process.pid, problem->text);
    g->error = *problem;
}

static void note_error(Guard *g, int error, const char *what) {
    Problem problem = { 0 };

    problem_set(&problem, error, "cannot %s: %m", what);
    note_problem(&problem, g);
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
        sample_at(g, 0);
    return 0;
}

static void leave_cgroup(Guard *g) {
    placement_job_free(g->placement);
    g->holdings = holdings_free(g->holdings);
    g->events_watch = sd_event_source_disable_unref(g->events_watch);
    g->cgroup[0] = 0;
    g->place_again = 0;
}

static void perform_steps(Guard *g) {
    Plan *plan = g->target->plan;

    if (perform_same_steps(g->performed, plan))
        return;

    perform_abandon(g->performance);
    plan_unref(g->performed);
    g->performed = plan_ref(plan);
    g->step_error = (Problem){ 0 };
    int r = perform_start(g->context->performer, plan, &g->process, g->identity.uid, g->cgroup,
                          on_step_failed, g, &g->performance);
    if (r < 0)
        note_error(g, r, "apply its task profiles");
}

/* As much of the target's profiles as is possible, once placing has succeeded or failed. */
static void apply_target(Guard *g) {
    const GuardContext *c = g->context;

    if (c->dry_run || g->placement)
        return;

    int r = g->cgroup[0] && !g->holdings
                ? holdings_new(c->daemon, c->limits, g->cgroup, note_problem, g, &g->holdings)
                : 0;
    if (r < 0)
        note_error(g, r, "apply its task profiles");
    if (g->holdings)
        holdings_set_plan(g->holdings, g->target->plan);
    perform_steps(g);
}

static void enter_cgroup(Guard *g, const char *cgroup) {
    char path[CGROUP_FILE_MAX];
    Sample first;

    int r = sample_read(&first, cgroup, &(ProcStatus){ 0 }, false);
    if (r < 0) {
        note_error(g, r, "read the memory figures of its cgroup");
        g->place_again = now_usec() + PLACE_RETRY;
        return;
    }

    string_copy(g->cgroup, sizeof g->cgroup, cgroup);
    (void) proc_read_cgroup(g->process.pid, g->home, sizeof g->home);
    g->error = (Problem){ 0 };
    /* Events count from here, before our limit causes any. */
    g->watch.phase = WATCH_IDLE;
    g->watch.last = first;

    r = sd_event_add_inotify(g->context->daemon->event, &g->events_watch,
                             cgroup_file(path, cgroup, "memory.events"), IN_MODIFY, on_memory_event, g);
    if (r < 0) /* the timer still sees the count grow */
        note_error(g, r, "watch memory.events");
    sample_at(g, 0);
}

static void on_placed(const Placement *placement, const Problem *problem, void *userdata) {
    Guard *g = userdata;

    if (placement)
        enter_cgroup(g, placement->cgroup);
    else {
        note_problem(problem, g);
        g->place_again = now_usec() + PLACE_RETRY;
    }
    apply_target(g);
}

/* A dry run moves nobody, so it can only use a cgroup that plainly is the process's own. */
static void place_without_moving(Guard *g) {
    _cleanup_(family_done) Family family = { 0 };

    if (family_init(&family) >= 0 && family_collect(&family, g->home, g->process.pid) >= 0 &&
        family.owns_cgroup)
        enter_cgroup(g, g->home);
}

static void place(Guard *g) {
    const char *lacking = cgroup_memory_controller_problem();
    int r;

    leave_cgroup(g);
    if (lacking) {
        Problem problem = { 0 };

        problem_set(&problem, -EOPNOTSUPP, "only its anonymous limit holds: %s", lacking);
        note_problem(&problem, g);
    } else if (g->context->dry_run)
        place_without_moving(g);
    else if ((r = placement_start(g->context->daemon, &g->process, on_placed, g, &g->placement)) < 0) {
        note_error(g, r, "give it a cgroup of its own");
        g->place_again = now_usec() + PLACE_RETRY;
    }
    apply_target(g);
}

static void follow_cgroup(Guard *g) {
    char cgroup[CGROUP_PATH_MAX];

    if (g->placement || proc_read_cgroup(g->process.pid, cgroup, sizeof cgroup) < 0)
        return;
    if (streq(cgroup, g->home) && (g->place_again == 0 || now_usec() < g->place_again))
        return;
    string_copy(g->home, sizeof g->home, cgroup);
    place(g);
}

static char *read_program(pid_t pid) {
    static const char deleted[] = " (deleted)"; /* a package upgrade does not make it another program */
    char path[32], target[PATH_MAX];

    snprintf(path, sizeof path, "/proc/%d/exe", pid);
    ssize_t n = readlink(path, target, sizeof target - 1);
    if (n < 0)
        return NULL;
    target[n] = 0;
    return strndup(target, (size_t) n - (endswith(target, deleted) ? strlen(deleted) : 0));
}

/* The event for an exec can be lost, and the limits of one program must never kill another. */
static bool is_still_target(const Guard *g, const ProcStatus *status) {
    _cleanup_free_ char *program = read_program(g->process.pid);

    return status->uid == g->identity.uid && (!program || !g->program || streq(program, g->program));
}

static int on_timer(sd_event_source *source, usec_t due, void *userdata) {
    Guard *g = userdata;
    usec_t next = now_usec() + SAMPLE_INTERVAL_MAX;
    ProcStatus status;
    Sample sample;

    if (g->killed || process_has_exited(&g->process))
        return 0;

    int r = proc_read_status(g->process.pid, &status);
    if (r >= 0 && !is_still_target(g, &status) && !g->sentence) {
        g->context->ended(g, g->context->userdata);
        return 0;
    }
    if (r >= 0) {
        follow_cgroup(g);
        r = sample_read(&sample, g->cgroup, &status, g->target->count_swap);
        if (r < 0) { /* as when systemd has taken the controller away */
            note_error(g, r, "read the memory figures of its cgroup");
            leave_cgroup(g);
            g->place_again = now_usec() + USEC_PER_SEC;
            r = sample_read(&sample, g->cgroup, &status, g->target->count_swap);
        }
    } else
        note_error(g, r, "read its status in /proc");

    if (r >= 0 && process_verify(&g->process) >= 0) {
        const Ceilings ceilings = {
            .anon = g->target->anon_limit,
            .margin = policy_margin(page_size(), (unsigned) sysconf(_SC_NPROCESSORS_ONLN)),
            .grace = g->target->grace,
        };
        Verdict verdict = policy_decide(&g->watch, &ceilings, &sample);

        breach_handle(g, &verdict, &sample);
        next = MIN(next, verdict.next_sample);
    }
    sample_at(g, next);
    return 0;
}

static int on_exited(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Guard *g = userdata;

    /* The arbiter's answer may still be on its way, and nothing depends on it any more. */
    g->context->ended(g, g->context->userdata);
    return 0;
}

DEFINE_CLEANUP(Guard *, guard_free);

int guard_new(const GuardContext *context, const Target *target, const Sighting *sighting, Guard **ret) {
    _cleanup_(guard_freep) Guard *g = malloc(sizeof(Guard));

    if (!g)
        return -ENOMEM;
    *g = (Guard){
        .context = context,
        .target = target,
        .identity = *sighting,
        .process = PROCESS_NULL,
        .program = read_program(sighting->pid),
    };

    int r = process_reopen(&g->process, sighting->pid, sighting->start_time);
    if (r >= 0)
        r = proc_read_cgroup(sighting->pid, g->home, sizeof g->home);
    if (r >= 0)
        r = sd_event_add_io(context->daemon->event, &g->exit_watch, g->process.fd, EPOLLIN, on_exited, g);
    if (r >= 0)
        r = timer_set(context->daemon->event, &g->timer, 0, on_timer, g);
    if (r < 0)
        return r;

    place(g);
    *ret = TAKE_PTR(g);
    return 0;
}

Guard *guard_free(Guard *g) {
    if (!g)
        return NULL;

    sentence_free(g->sentence);
    leave_cgroup(g);
    perform_abandon(g->performance);
    plan_unref(g->performed);
    sd_event_source_disable_unref(g->exit_watch);
    sd_event_source_disable_unref(g->timer);
    process_close(&g->process);
    free(g->program);
    free(g);
    return NULL;
}

void guard_set_target(Guard *g, const Target *target) {
    g->target = target;
    if (g->cgroup[0])
        g->error = (Problem){ 0 };
    apply_target(g);
    sample_at(g, 0);
}
