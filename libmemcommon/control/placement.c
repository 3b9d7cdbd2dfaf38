#include "control/placement.h"

#include <stdio.h>

#include "control/scope-request.h"
#include "control/stray-scope.h"

#define SCOPE_PREFIX "memwarden-"
/* Longer than a bus call may take, so that the call's own error is the one reported. */
#define PLACEMENT_TIMEOUT (60 * USEC_PER_SEC)
/* The move happens when the scope's job runs, just after the reply. Looking at the process needs no signal
 * subscription, and works too when it was another daemon that asked for the scope. */
#define MOVE_POLL_FIRST (2 * USEC_PER_MSEC)
#define MOVE_POLL_MAX (500 * USEC_PER_MSEC)
/* Each round fetches all that it sees, so only a fork bomb outlasts a few. */
#define LATE_CHILD_ROUNDS_MAX 8

struct PlacementJob {
    Daemon *daemon;
    Process process;
    char cgroup[CGROUP_PATH_MAX]; /* where the process was found */
    UnitPlace place;
    char scope[64];
    bool awaits_move; /* the scope has been asked for */
    ServiceManager manager;
    sd_event_source *timer;
    usec_t deadline, poll_interval;
    PlacementHandler handler;
    void *userdata;
    PlacementJob **slot;
};

PlacementJob *placement_job_free(PlacementJob *job) {
    if (!job)
        return NULL;

    if (job->slot)
        *job->slot = NULL;
    if (job->awaits_move)
        stray_scope_watch(job->daemon, &job->place, job->scope);
    service_manager_close(&job->manager);
    sd_event_source_disable_unref(job->timer);
    process_close(&job->process);
    free(job);
    return NULL;
}

DEFINE_CLEANUP(PlacementJob *, placement_job_free);

static int finish(PlacementJob *job, const Placement *placement) {
    PlacementHandler handler = job->handler;
    void *userdata = job->userdata;

    placement_job_free(job);
    handler(placement, userdata);
    return 0;
}

static int succeed(PlacementJob *job, const char *cgroup) {
    const char *slash = strrchr(cgroup, '/');
    Placement placement = { .moved =
                                slash && startswith(slash + 1, SCOPE_PREFIX) && endswith(slash, ".scope") };

    string_copy(placement.cgroup, sizeof placement.cgroup, cgroup);
    return finish(job, &placement);
}

/* Without a cause, the errno is described. */
static int fail(PlacementJob *job, int error, const char *cause) {
    Placement failure = { .error = error };

    if (cause)
        problem_set(&failure.problem, error, "cannot give process %d a cgroup of its own: %s",
                    job->process.pid, cause);
    problem_set(&failure.problem, error, "cannot give process %d a cgroup of its own: %m", job->process.pid);
    return finish(job, &failure);
}

static int read_cgroup(const PlacementJob *job, char ret[static CGROUP_PATH_MAX]) {
    int r = proc_read_cgroup(job->process.pid, ret, CGROUP_PATH_MAX);

    return process_has_exited(&job->process) ? -ESRCH : r;
}

typedef struct Sweep {
    const char *scope_cgroup;
    bool found;
} Sweep;

static int move_late_child(pid_t pid, void *userdata) {
    char cgroup[CGROUP_PATH_MAX];
    Sweep *sweep = userdata;
    ProcStat stat;

    if (proc_read_stat(pid, &stat) >= 0 && proc_read_cgroup(stat.ppid, cgroup, sizeof cgroup) >= 0 &&
        streq(cgroup, sweep->scope_cgroup) && cgroup_write_u64(cgroup, "cgroup.procs", (uint64_t) pid) >= 0)
        sweep->found = true;
    return 0;
}

/* Children that were forked between our look and systemd's move have stayed behind. */
static void move_late_children(const PlacementJob *job, const char *scope_cgroup) {
    Sweep sweep = { scope_cgroup, true };

    for (unsigned round = 0; sweep.found && round < LATE_CHILD_ROUNDS_MAX; round++) {
        sweep.found = false;
        (void) cgroup_foreach_pid(job->cgroup, false, move_late_child, &sweep);
    }
}

static int on_timer(sd_event_source *source, usec_t now, void *userdata);

static int check_move(PlacementJob *job) {
    char cgroup[CGROUP_PATH_MAX];
    usec_t now = now_usec();

    int r = read_cgroup(job, cgroup);
    if (r < 0)
        return fail(job, r, NULL);
    if (endswith(cgroup, job->scope)) {
        job->awaits_move = false;
        move_late_children(job, cgroup);
        return succeed(job, cgroup);
    }
    if (now >= job->deadline)
        return fail(job, -ETIMEDOUT, "systemd did not move it to the new scope");

    job->poll_interval = CLAMP(2 * job->poll_interval, MOVE_POLL_FIRST, MOVE_POLL_MAX);
    r = timer_set(job->daemon->event, &job->timer, now + job->poll_interval, on_timer, job);
    return r < 0 ? fail(job, r, NULL) : 0;
}

static int on_scope_reply(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    const sd_bus_error *refusal = sd_bus_message_get_error(reply);

    if (refusal && !sd_bus_error_has_name(refusal, SYSTEMD_BUS_NAME ".UnitExists"))
        return fail(userdata, -EIO, refusal->message);
    return check_move(userdata);
}

/* properties are the old unit's, or NULL if there is none. */
static int place_by_unit(PlacementJob *job, sd_bus_message *properties) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *call = NULL;
    const ScopeRequest request = { job->scope, &job->process, job->cgroup, &job->place };
    Problem obstacle = { 0 };

    int r = service_manager_new_call(&job->manager, "StartTransientUnit", &call);
    if (r >= 0)
        r = scope_request_append(&request, properties, call, &obstacle);
    if (r < 0)
        return fail(job, r, obstacle.text[0] ? obstacle.text : NULL);

    if (r == 0)
        return cgroup_can_be_owned(job->cgroup) ? succeed(job, job->cgroup)
                                                : fail(job, -EPERM, "it is a service manager");

    r = service_manager_send(&job->manager, call, on_scope_reply, job);
    job->awaits_move = r >= 0;
    return r < 0 ? fail(job, r, NULL) : 0;
}

static int on_properties(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    const sd_bus_error *refusal = sd_bus_message_get_error(reply);

    return refusal ? fail(userdata, -EIO, refusal->message) : place_by_unit(userdata, reply);
}

static int begin(PlacementJob *job) {
    const char *lacking = cgroup_memory_controller_problem();
    if (lacking)
        return fail(job, -EOPNOTSUPP, lacking);

    int r = read_cgroup(job, job->cgroup);
    if (r >= 0)
        r = process_owns_cgroup(&job->process, job->cgroup);
    if (r < 0)
        return fail(job, r, NULL);
    if (r > 0)
        return succeed(job, job->cgroup);

    unit_place_parse(job->cgroup, &job->place);
    if (streq(job->place.unit, "init.scope"))
        return fail(job, -EPERM, "it belongs to a service manager");

    r = service_manager_open(&job->manager, job->daemon, &job->place);
    if (r >= 0 && !job->place.unit[0])
        return place_by_unit(job, NULL);
    if (r >= 0)
        r = service_manager_get(&job->manager, job->place.unit, NULL, on_properties, job);
    if (r >= 0)
        r = timer_set(job->daemon->event, &job->timer, job->deadline, on_timer, job);
    return r < 0 ? fail(job, r, NULL) : 0;
}

static int on_timer(sd_event_source *source, usec_t now, void *userdata) {
    PlacementJob *job = userdata;

    return job->cgroup[0] ? check_move(job) : begin(job);
}

int placement_start(Daemon *daemon, const Process *process, PlacementHandler handler, void *userdata,
                    PlacementJob **slot) {
    _cleanup_(placement_job_freep) PlacementJob *job = malloc(sizeof(PlacementJob));

    if (!job)
        return -ENOMEM;
    *job = (PlacementJob){
        .daemon = daemon,
        .process = PROCESS_NULL,
        .deadline = now_usec() + PLACEMENT_TIMEOUT,
        .handler = handler,
        .userdata = userdata,
    };
    /* The name follows from the process, so two daemons that place it at once ask for the same scope. */
    snprintf(job->scope, sizeof job->scope, SCOPE_PREFIX "%d-%" PRIu64 ".scope", process->pid,
             process->start_time);

    int r = process_copy(&job->process, process);
    if (r >= 0)
        r = timer_set(daemon->event, &job->timer, 0, on_timer, job);
    if (r < 0)
        return r;

    job->slot = slot;
    *slot = TAKE_PTR(job);
    return 0;
}
