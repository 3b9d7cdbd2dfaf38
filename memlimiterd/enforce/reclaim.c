#include "enforce/reclaim.h"

#include <stdatomic.h>
#include <sys/resource.h>

#include "enforce/usage.h"
#include "kernel/page-out.h"
#include "kernel/sysmem.h"
#include "kernel/zram.h"
#include "policy/policy.h"

/* Memory is short when less than this share of it is available. */
#define SHORT_SHARE 4

/* Compressing is work that nobody waits for, until the app is wanted back in the middle of a step. */
#define NICE_RECLAIMING 19
#define NICE_CANCELLED (-10)

struct ReclaimJob {
    char cgroup[CGROUP_PATH_MAX]; /* "" for the process alone */
    Process process;
    uint64_t goal;
    bool for_writeback;
    atomic_bool cancelled;
    _Atomic(pid_t) thread; /* while it runs */

    /* The worker's, until the job is done. */
    SwapBudget budget;
    bool has_swap, may_swap;
    ReclaimResult result;

    ReclaimHandler handler;
    void *userdata;
    ReclaimJob **slot;
};

static void check_swap(ReclaimJob *reclaim) {
    SwapInfo swap = { 0 };
    MemInfo memory = { 0 };

    (void) meminfo_read(&memory);
    if (memory.swap_total > 0 && !reclaim->for_writeback)
        (void) swap_info_read(&swap);

    SwapSample sample = { memory.swap_total, memory.swap_free, swap.zram.original, swap.zram.used,
                          memory.available < memory.total / SHORT_SHARE };
    reclaim->has_swap = sample.total > 0;
    reclaim->may_swap = swap_budget_allows(&reclaim->budget, &sample);
}

static bool is_finished(const ReclaimJob *reclaim) {
    return reclaim->cancelled ||
           (reclaim->goal != RECLAIM_ALL &&
            app_usage_read(reclaim->cgroup, reclaim->process.pid).resident + reclaim->goal <=
                reclaim->result.resident_before);
}

static bool needs_swap(const Mapping *m) {
    return m->footprint.anonymous > 0 || m->shared;
}

static int before_step(const Mapping *m, void *userdata) {
    const ReclaimJob *reclaim = userdata;

    if (needs_swap(m) && !reclaim->may_swap)
        return 0;
    return is_finished(reclaim) ? -ECANCELED : 1;
}

static int after_step(const Mapping *m, void *reclaim) {
    if (needs_swap(m) &&
        m->footprint.rss >= PAGE_OUT_STEP / 8) /* a look costs more than a small mapping does */
        check_swap(reclaim);
    return 0;
}

/* With a goal, the app is running. Without one, memory.reclaim may still get what this could not. */
static void page_out(ReclaimJob *reclaim, const Process *process) {
    (void) process_page_out(process, reclaim->goal == RECLAIM_ALL ? PAGE_OUT_ALL : PAGE_OUT_LARGE_ANONYMOUS,
                            &(PageOutVisitor){ before_step, after_step }, reclaim);
}

static int visit_process(pid_t pid, void *userdata) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    ReclaimJob *reclaim = userdata;
    char cgroup[CGROUP_PATH_MAX];

    /* The pid may have been given to a stranger since the list was read. */
    if (process_open(&process, pid) >= 0 && proc_read_cgroup(pid, cgroup, sizeof cgroup) >= 0 &&
        cgroup_contains(reclaim->cgroup, cgroup))
        page_out(reclaim, &process);
    return reclaim->cancelled ? -ECANCELED : 0;
}

/* What memory.reclaim could take without touching files that are still mapped, by now mostly by others. */
static uint64_t left_to_reclaim(const ReclaimJob *reclaim) {
    CgroupMemoryStat u;

    if (cgroup_read_memory_stat(reclaim->cgroup, &u) < 0)
        return 0;
    return saturating_sub(u.active_file + u.inactive_file, u.file_mapped) +
           (reclaim->may_swap ? u.active_anon + u.inactive_anon : 0);
}

static void reclaim_cgroup(ReclaimJob *reclaim) {
    /* The kernel chooses what to take, so with swap that should not be used we cannot ask at all. */
    while (!reclaim->cancelled && (reclaim->may_swap || !reclaim->has_swap)) {
        uint64_t step = MIN(left_to_reclaim(reclaim), PAGE_OUT_STEP), before, after;

        if (step < PAGE_OUT_STEP / 8 || cgroup_read_u64(reclaim->cgroup, "memory.current", &before) < 0 ||
            cgroup_write_u64(reclaim->cgroup, "memory.reclaim", step) < 0 ||
            cgroup_read_u64(reclaim->cgroup, "memory.current", &after) < 0 || after >= before)
            return;
        check_swap(reclaim);
    }
}

static const char *describe_end(const ReclaimJob *reclaim) {
    if (reclaim->may_swap)
        return "nothing is left to reclaim";
    if (!reclaim->has_swap)
        return "there is no swap";
    return swap_budget_is_spent(&reclaim->budget) ? "its data does not compress" : "swap is running low";
}

static int note_backing_device(const ZramDevice *device, void *found) {
    *(bool *) found |= device->backing_device[0] && zram_is_swap(device);
    return 0;
}

static bool swap_has_backing_device(void) {
    bool found = false;

    (void) zram_foreach(note_backing_device, &found);
    return found;
}

static int run(void *userdata) {
    ReclaimJob *reclaim = userdata;

    if (reclaim->cancelled)
        return -ECANCELED;

    (void) setpriority(PRIO_PROCESS, 0, NICE_RECLAIMING); /* on Linux, only this thread's */
    reclaim->thread = gettid();
    reclaim->for_writeback = reclaim->for_writeback && swap_has_backing_device();

    reclaim->result.resident_before = app_usage_read(reclaim->cgroup, reclaim->process.pid).resident;
    check_swap(reclaim);
    if (reclaim->cgroup[0])
        (void) cgroup_foreach_pid(reclaim->cgroup, true, visit_process, reclaim);
    else
        page_out(reclaim, &reclaim->process);
    if (reclaim->goal == RECLAIM_ALL)
        reclaim_cgroup(reclaim);
    reclaim->result.resident_after = app_usage_read(reclaim->cgroup, reclaim->process.pid).resident;
    reclaim->thread = 0;
    reclaim->result.end = describe_end(reclaim);
    reclaim->result.complete = reclaim->may_swap || !reclaim->has_swap;
    return 0;
}

static void on_done(int result, void *userdata) {
    _cleanup_free_ ReclaimJob *reclaim = userdata;

    process_close(&reclaim->process);
    if (reclaim->cancelled)
        return;
    *reclaim->slot = NULL;
    if (result >= 0)
        reclaim->handler(&reclaim->result, reclaim->userdata);
}

int reclaim_start(Worker *worker, const AppProcesses *app, uint64_t goal, ReclaimHandler handler,
                  void *userdata, ReclaimJob **slot) {
    _cleanup_free_ ReclaimJob *reclaim = malloc(sizeof(ReclaimJob));

    if (!reclaim)
        return -ENOMEM;
    *reclaim = (ReclaimJob){ .process = PROCESS_NULL,
                             .goal = goal == RECLAIM_ALL_FOR_WRITEBACK ? RECLAIM_ALL : goal,
                             .for_writeback = goal == RECLAIM_ALL_FOR_WRITEBACK,
                             .handler = handler,
                             .userdata = userdata,
                             .slot = slot };
    string_copy(reclaim->cgroup, sizeof reclaim->cgroup, app->cgroup ?: "");

    int r = app->cgroup ? 0 : process_copy(&reclaim->process, app->main);
    if (r >= 0)
        r = worker_submit_for(worker, app->user, run, on_done, reclaim);
    if (r >= 0)
        *slot = TAKE_PTR(reclaim);
    else
        process_close(&reclaim->process);
    return r;
}

void reclaim_cancel(ReclaimJob *reclaim) {
    if (!reclaim)
        return;
    *reclaim->slot = NULL;
    reclaim->cancelled = true;

    pid_t thread = reclaim->thread;
    if (thread > 0)
        (void) setpriority(PRIO_PROCESS, (id_t) thread, NICE_CANCELLED);
}
