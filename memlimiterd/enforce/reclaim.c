#include "enforce/reclaim.h"

#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "enforce/usage.h"
#include "kernel/process.h"
#include "kernel/smaps.h"
#include "kernel/zram.h"
#include "policy/policy.h"

/* A step holds the app's mmap lock, so it is what a thawed app may have to wait for: some milliseconds. */
#define STEP (2 * MIB)
/* Runtimes reserve terabytes and touch little of them. There, a step covers more addresses. */
#define SPARSE_STEPS_MAX 4096

/* Memory is short when less than this share of it is available. */
#define SHORT_SHARE 4

/* Compressing is work that nobody waits for, until the app is wanted back in the middle of a step. */
#define NICE_RECLAIMING 19
#define NICE_CANCELLED (-10)

struct Reclaim {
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
    App *app;
    Reclaim **slot;
};

typedef struct PageOut {
    Reclaim *reclaim;
    const Process *process;
} PageOut;

static void check_swap(Reclaim *reclaim) {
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

static bool is_finished(const Reclaim *reclaim) {
    return reclaim->cancelled ||
           (reclaim->goal != RECLAIM_ALL &&
            process_usage_read(reclaim->cgroup, reclaim->process.pid).resident + reclaim->goal <=
                reclaim->result.resident_before);
}

static int page_out(const Mapping *m, void *userdata) {
    const PageOut *job = userdata;
    Reclaim *reclaim = job->reclaim;
    uint64_t size = m->footprint.vss, resident = m->footprint.rss, anonymous = m->footprint.anonymous;
    uint64_t step = MAX(STEP, size / MAX(SPARSE_STEPS_MAX, resident / STEP) / STEP * STEP);
    bool needs_swap = anonymous > 0 || m->shared;

    if (resident == 0)
        return 0;
    /* The app is running then, and its small mappings are its stacks and data, which it needs all the time.
     */
    if (reclaim->goal != RECLAIM_ALL && anonymous < STEP / 8)
        return 0;

    for (uint64_t done = 0; done < size && (reclaim->may_swap || !needs_swap); done += step) {
        if (is_finished(reclaim))
            return -ECANCELED;

        int r = process_advise(job->process, m->start + done, MIN(step, size - done), MADV_PAGEOUT);
        if (r < 0)
            return r;
        if (needs_swap && resident >= STEP / 8) /* a look costs more than a small mapping does */
            check_swap(reclaim);
    }
    return 0;
}

static int visit_process(pid_t pid, void *userdata) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    Reclaim *reclaim = userdata;
    char cgroup[CGROUP_PATH_MAX];

    /* The pid may have been given to a stranger since the list was read. */
    if (process_open(&process, pid) >= 0 && proc_read_cgroup(pid, cgroup, sizeof cgroup) >= 0 &&
        cgroup_contains(reclaim->cgroup, cgroup))
        /* memory.reclaim may still get what this could not. */
        (void) smaps_foreach(pid, page_out, &(PageOut){ reclaim, &process });
    return reclaim->cancelled ? -ECANCELED : 0;
}

/* What memory.reclaim could take without touching files that are still mapped, by now mostly by others. */
static uint64_t left_to_reclaim(const Reclaim *reclaim) {
    CgroupMemoryStat u;

    if (cgroup_read_memory_stat(reclaim->cgroup, &u) < 0)
        return 0;
    return saturating_sub(u.active_file + u.inactive_file, u.file_mapped) +
           (reclaim->may_swap ? u.active_anon + u.inactive_anon : 0);
}

static void reclaim_cgroup(Reclaim *reclaim) {
    /* The kernel chooses what to take, so with swap that should not be used we cannot ask at all. */
    while (!reclaim->cancelled && (reclaim->may_swap || !reclaim->has_swap)) {
        uint64_t step = MIN(left_to_reclaim(reclaim), STEP), before, after;

        if (step < STEP / 8 || cgroup_read_u64(reclaim->cgroup, "memory.current", &before) < 0 ||
            cgroup_write_u64(reclaim->cgroup, "memory.reclaim", step) < 0 ||
            cgroup_read_u64(reclaim->cgroup, "memory.current", &after) < 0 || after >= before)
            return;
        check_swap(reclaim);
    }
}

static const char *describe_end(const Reclaim *reclaim) {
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
    Reclaim *reclaim = userdata;

    if (reclaim->cancelled)
        return -ECANCELED;

    (void) setpriority(PRIO_PROCESS, 0, NICE_RECLAIMING); /* on Linux, only this thread's */
    reclaim->thread = gettid();
    reclaim->for_writeback = reclaim->for_writeback && swap_has_backing_device();

    reclaim->result.resident_before = process_usage_read(reclaim->cgroup, reclaim->process.pid).resident;
    check_swap(reclaim);
    if (reclaim->cgroup[0])
        (void) cgroup_foreach_pid(reclaim->cgroup, true, visit_process, reclaim);
    else
        (void) smaps_foreach(reclaim->process.pid, page_out, &(PageOut){ reclaim, &reclaim->process });
    if (reclaim->goal == RECLAIM_ALL)
        reclaim_cgroup(reclaim);
    reclaim->result.resident_after = process_usage_read(reclaim->cgroup, reclaim->process.pid).resident;
    reclaim->thread = 0;
    reclaim->result.end = describe_end(reclaim);
    reclaim->result.complete = reclaim->may_swap || !reclaim->has_swap;
    return 0;
}

static void on_done(int result, void *userdata) {
    _cleanup_free_ Reclaim *reclaim = userdata;

    process_close(&reclaim->process);
    if (reclaim->cancelled)
        return;
    *reclaim->slot = NULL;
    if (result >= 0)
        reclaim->handler(&reclaim->result, reclaim->app);
}

int reclaim_start(App *app, uint64_t goal, ReclaimHandler handler, Reclaim **slot) {
    _cleanup_free_ Reclaim *reclaim = malloc(sizeof(Reclaim));

    if (!reclaim)
        return -ENOMEM;
    *reclaim = (Reclaim){ .process = PROCESS_NULL,
                          .goal = goal == RECLAIM_ALL_FOR_WRITEBACK ? RECLAIM_ALL : goal,
                          .for_writeback = goal == RECLAIM_ALL_FOR_WRITEBACK,
                          .handler = handler,
                          .app = app,
                          .slot = slot };
    string_copy(reclaim->cgroup, sizeof reclaim->cgroup, app->cgroup ?: "");

    int r = app->cgroup ? 0 : process_copy(&reclaim->process, &app->process);
    if (r >= 0)
        r = worker_submit_for(app->limiter->reclaimer, app->declared.uid, run, on_done, reclaim);
    if (r >= 0)
        *slot = TAKE_PTR(reclaim);
    else
        process_close(&reclaim->process);
    return r;
}

void reclaim_cancel(Reclaim *reclaim) {
    if (!reclaim)
        return;
    *reclaim->slot = NULL;
    reclaim->cancelled = true;

    pid_t thread = reclaim->thread;
    if (thread > 0)
        (void) setpriority(PRIO_PROCESS, (id_t) thread, NICE_CANCELLED);
}
