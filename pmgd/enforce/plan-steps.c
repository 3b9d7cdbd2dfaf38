#include "enforce/plan-steps.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/resource.h>

#include "base/fileio.h"
#include "profiles/kernel-path.h"

/* systemd cannot remove a cgroup while a write to it is under way, so each is kept short. */
#define RECLAIM_STEP (4 * MIB)

typedef struct StepSubject {
    Process process;
    uid_t uid;
    char cgroup[CGROUP_PATH_MAX];
} StepSubject;

struct PlanSteps {
    ProfilePlan *plan;
    StepSubject subject;
    Problem problem;
    bool quiet;

    PlanStepsFailure failure;
    void *userdata;
    PlanSteps **slot;
};

typedef int (*ThreadFunction)(const Action *step, const StepSubject *subject, pid_t thread, Problem *problem);

/* Threads that start later inherit from the one that starts them. */
static int for_each_thread(ThreadFunction function, const Action *step, const StepSubject *s,
                           Problem *problem) {
    _cleanup_(dir_scan_close) DirScan threads = DIR_SCAN_NULL;

    int result = dir_scan_open_proc(&threads, s->process.pid, "task");
    if (result >= 0)
        result = process_verify(&s->process);
    if (result < 0)
        return problem_set(problem, result, "cannot list its threads: %m");

    for (pid_t thread; (thread = dir_scan_next_pid(&threads)) > 0;) {
        Problem failure = { 0 };

        int r = function(step, s, thread, &failure);
        if (r < 0 && faccessat(threads.fd, DECIMAL(thread), F_OK, 0) == 0) /* else it has just exited */
            result = problem_set(problem, r, "%s", failure.text);
    }
    return result;
}

/* For values and, unlike on Android, for paths too, which makes /proc/<pid>/ usable. */
static int expand(const char *text, uid_t uid, pid_t pid, char ret[static PATH_MAX]) {
    size_t n = 0;

    while (*text && n < PATH_MAX - sizeof "4294967295")
        if (startswith(text, "<uid>") || startswith(text, "<pid>")) {
            n += (size_t) snprintf(ret + n, PATH_MAX - n, "%u",
                                   text[1] == 'u' ? (unsigned) uid : (unsigned) pid);
            text += strlen("<pid>");
        } else
            ret[n++] = *text++;
    ret[n] = 0;
    return *text ? -ENAMETOOLONG : 0;
}

static int write_expanded(const char *file, const char *value, uid_t uid, pid_t pid, Problem *problem) {
    char path[PATH_MAX], text[PATH_MAX], resolved[PATH_MAX];

    if (expand(file, uid, pid, path) < 0 || expand(value, uid, pid, text) < 0)
        return problem_set(problem, -ENAMETOOLONG, "cannot write %s: %m", file);

    /* O_NONBLOCK: a FIFO that nobody reads must not take the worker for good. */
    _cleanup_close_ int fd = open(kernel_path_resolve(resolved, path),
                                  O_WRONLY | O_TRUNC | O_CLOEXEC | O_NOCTTY | O_NONBLOCK | O_NOFOLLOW);
    const char *obstacle = fd >= 0 ? kernel_path_obstacle_of_file(path, fd) : NULL;
    if (obstacle)
        return problem_set(problem, -EPERM, "will not write %s, which %s", path, obstacle);
    if (fd < 0 || write(fd, text, strlen(text)) < 0)
        return problem_set(problem, negative_errno(), "cannot write '%s' to %s: %m", text, path);
    return 0;
}

static int write_file(const Action *step, const StepSubject *s, pid_t thread, Problem *problem) {
    return write_expanded(step->name, step->value, s->uid, thread, problem);
}

static int set_timer_slack(const Action *step, const StepSubject *s, pid_t thread, Problem *problem) {
    return write_expanded("/proc/<pid>/timerslack_ns", DECIMAL(step->number), s->uid, thread, problem);
}

static int set_scheduler(const Action *step, const StepSubject *s, pid_t thread, Problem *problem) {
    bool realtime = step->policy == SCHED_FIFO || step->policy == SCHED_RR;

    int r = thread_set_scheduler(thread, step->policy, realtime ? (int) step->number : 0);
    if (r >= 0 && !realtime && step->has_number &&
        setpriority(PRIO_PROCESS, (id_t) thread, (int) step->number) < 0)
        r = negative_errno();
    return r < 0 ? problem_set(problem, r, "cannot set %s: %m", step->value) : 0;
}

static int join_cgroup(const Action *step, const StepSubject *s, Problem *problem) {
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/%s/cgroup.procs", step->name, step->value);
    return write_expanded(path, "<pid>", s->uid, s->process.pid, problem);
}

static int compact(const Action *step, const StepSubject *s, Problem *problem) {
    const char *bias =
        (const char *[]){ [COMPACT_FULL] = "", " swappiness=200", " swappiness=0" }[step->compact];
    CgroupMemoryStat stat;
    char request[48];

    int r = s->cgroup[0] ? cgroup_read_memory_stat(s->cgroup, &stat) : -ENOENT;
    if (r < 0)
        return problem_set(problem, r, "cannot compact it without a memory cgroup of its own");

    uint64_t anon = step->compact == COMPACT_FILE ? 0 : stat.anon + stat.shmem;
    uint64_t left = anon + (step->compact == COMPACT_ANON ? 0 : saturating_sub(stat.file, stat.shmem));
    for (; r >= 0 && left > 0 && !process_has_exited(&s->process);
         left = saturating_sub(left, RECLAIM_STEP)) {
        snprintf(request, sizeof request, "%" PRIu64 "%s", MIN(left, RECLAIM_STEP), bias);
        r = cgroup_write(s->cgroup, "memory.reclaim", request);
    }

    if (r == -ENOENT || (r == -EINVAL && bias[0]))
        return problem_set(problem, r, "cannot compact it: this kernel has no memory.reclaim%s",
                           r == -EINVAL ? " that takes a swappiness, so only the type 'full' works" : "");
    /* EAGAIN: there is no more to be had. */
    return r < 0 && r != -EAGAIN ? problem_set(problem, r, "cannot compact it: %m") : 0;
}

static int run_step(const Action *step, const StepSubject *s, Problem *problem) {
    switch (step->kind) {
    case ACTION_JOIN_CGROUP:
        return join_cgroup(step, s, problem);
    case ACTION_WRITE_FILE:
        if (step->process_file)
            return write_expanded(step->process_file, step->value, s->uid, s->process.pid, problem);
        return for_each_thread(write_file, step, s, problem);
    case ACTION_SET_TIMER_SLACK:
        return for_each_thread(set_timer_slack, step, s, problem);
    case ACTION_SET_SCHEDULER:
        return for_each_thread(set_scheduler, step, s, problem);
    case ACTION_COMPACT:
        return compact(step, s, problem);
    default:
        return 0;
    }
}

static int run_steps(void *userdata) {
    PlanSteps *p = userdata;
    int result = 0;

    /* These interfaces take a bare pid, so the handle is checked before each. */
    for (size_t i = 0; i < p->plan->n_steps && !process_has_exited(&p->subject.process); i++) {
        const Action *step = &p->plan->steps[i];
        Problem problem = { 0 };

        int r = run_step(step, &p->subject, &problem);
        if (r < 0 && (result == 0 || (p->quiet && !step->quiet))) {
            result = r;
            p->problem = problem;
            p->quiet = step->quiet;
        }
    }
    return result;
}

static void on_steps_done(int result, void *userdata) {
    PlanSteps *p = userdata;

    if (p->slot && p->problem.text[0])
        p->failure(&p->problem, p->quiet, p->userdata);
    plan_steps_abandon(p);
    process_close(&p->subject.process);
    plan_unref(p->plan);
    free(p);
}

int plan_steps_start(Worker *worker, ProfilePlan *plan, const Process *process, uid_t uid, const char *cgroup,
                     PlanStepsFailure failure, void *userdata, PlanSteps **slot) {
    PlanSteps *p = malloc(sizeof(PlanSteps));

    if (!p)
        return -ENOMEM;
    *p = (PlanSteps){
        .plan = plan_ref(plan),
        .subject = { .process = PROCESS_NULL, .uid = uid },
        .failure = failure,
        .userdata = userdata,
        .slot = slot,
    };
    string_copy(p->subject.cgroup, sizeof p->subject.cgroup, cgroup);
    *slot = p;

    int r = process_copy(&p->subject.process, process);
    if (r >= 0)
        r = worker_submit_for(worker, uid, run_steps, on_steps_done, p);
    if (r < 0)
        on_steps_done(r, p);
    return r;
}

void plan_steps_abandon(PlanSteps *p) {
    if (p && p->slot)
        *TAKE_PTR(p->slot) = NULL;
}

static const Action *next_step(const ProfilePlan *plan, size_t *index) {
    if (!plan)
        return NULL;
    while (*index < plan->n_steps && plan->steps[*index].kind == ACTION_SET_ATTRIBUTE)
        (*index)++;
    return *index < plan->n_steps ? &plan->steps[(*index)++] : NULL;
}

bool plan_steps_equal(const ProfilePlan *a, const ProfilePlan *b) {
    for (size_t i = 0, j = 0;;) {
        const Action *x = next_step(a, &i), *y = next_step(b, &j);

        if (!x || !y)
            return !x && !y;
        if (!action_equal(x, y))
            return false;
    }
}
