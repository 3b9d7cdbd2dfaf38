#include "monitor/lazy-free.h"

#include "kernel/cgroup.h"
#include "kernel/procfs.h"
#include "kernel/smaps.h"

/* A leak goes on while we wait. */
#define TIMEOUT USEC_PER_SEC
/* Pages that are used again change no counter, so they go unnoticed for this long. */
#define MEASUREMENT_LIFE (5 * USEC_PER_SEC)

struct LazyFreeJob {
    pid_t pid;
    char cgroup[CGROUP_PATH_MAX];
    uint64_t bytes;
    LazyFree *owner; /* the loop's; NULL once that is gone */
};

static int add_process(pid_t pid, void *userdata) {
    LazyFreeJob *job = userdata;
    Footprint rollup;

    if (smaps_rollup_read(pid, &rollup) >= 0)
        job->bytes += rollup.lazy_free;
    return 0;
}

static int measure(void *userdata) {
    LazyFreeJob *job = userdata;

    return job->cgroup[0] ? cgroup_foreach_pid(job->cgroup, true, add_process, job)
                          : add_process(job->pid, job);
}

static void on_measured(int result, void *userdata) {
    _cleanup_free_ LazyFreeJob *job = userdata;
    LazyFree *lazy = job->owner;

    if (!lazy)
        return;
    lazy->job = NULL;
    lazy->bytes = job->bytes;
    lazy->fresh = true;
    lazy->measured_at = now_usec();
    lazy->measured(lazy->userdata);
}

static void start_measuring(LazyFree *lazy, Worker *worker, pid_t pid, const char *cgroup) {
    _cleanup_free_ LazyFreeJob *job = malloc(sizeof(LazyFreeJob));
    ProcStatus status = { 0 };

    if (!job)
        return;
    (void) proc_read_status(pid, &status);
    *job = (LazyFreeJob){ .pid = pid, .owner = lazy };
    string_copy(job->cgroup, sizeof job->cgroup, cgroup);
    lazy->asked_at = now_usec();
    if (worker_submit_for(worker, status.uid, measure, on_measured, job) >= 0)
        lazy->job = TAKE_PTR(job);
}

usec_t lazy_free_subtract(LazyFree *lazy, Worker *worker, pid_t pid, const char *cgroup, uint64_t limit,
                          uint64_t *anon) {
    bool outdated =
        saturating_sub(*anon, lazy->bytes) > limit || now_usec() - lazy->measured_at > MEASUREMENT_LIFE;

    if (*anon <= limit)
        lazy->bytes = 0;
    else if (outdated && !lazy->fresh && !lazy->job)
        start_measuring(lazy, worker, pid, cgroup);
    if (*anon > limit && lazy->job && now_usec() < lazy->asked_at + TIMEOUT)
        return lazy->asked_at + TIMEOUT;

    lazy->fresh = false;
    *anon = saturating_sub(*anon, lazy->bytes);
    return 0;
}

void lazy_free_done(LazyFree *lazy) {
    if (lazy->job)
        TAKE_PTR(lazy->job)->owner = NULL;
}
