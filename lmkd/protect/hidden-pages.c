#include "protect/hidden-pages.h"

#include <sys/mman.h>

#include "base/array.h"
#include "kernel/process.h"
#include "kernel/smaps.h"
#include "kernel/sysmem.h"

/* With this, hidden apps give four fifths of what is swapped. */
#define DEMAND_FACTOR 4
/* Older swapping says nothing of the demand now. */
#define DEMAND_AGE_MAX (5 * USEC_PER_SEC)
/* A step holds the app's mmap lock for some milliseconds. */
#define STEP (2 * MIB)
/* Runtimes reserve terabytes and touch little of them. */
#define STEPS_MAX 1024

typedef struct HiddenProcess {
    pid_t pid;
    uint64_t start_time;
} HiddenProcess;

typedef struct PageOutJob {
    HiddenPages *hidden;
    HiddenProcess *processes;
    size_t n_processes;
    uint64_t goal, done;

    Process process;  /* whose turn it is */
    uint64_t swapped; /* of that one */
} PageOutJob;

static uint64_t swap_of(pid_t pid) {
    ProcStatus status;

    return proc_read_status(pid, &status) < 0 ? 0 : status.swap;
}

static int page_out_mapping(const Mapping *m, void *userdata) {
    uint64_t size = m->end - m->start, step = STEP * (1 + size / STEP / STEPS_MAX);
    PageOutJob *job = userdata;

    for (uint64_t at = 0; at < size && m->footprint.anonymous >= STEP / 8; at += step) {
        int r = process_advise(&job->process, m->start + at, MIN(step, size - at), MADV_PAGEOUT);
        if (r < 0)
            return r;

        uint64_t swapped = swap_of(job->process.pid);
        job->done += saturating_sub(swapped, job->swapped);
        job->swapped = swapped;
        if (job->done >= job->goal)
            return -ECANCELED;
    }
    return 0;
}

static int page_out(void *userdata) {
    PageOutJob *job = userdata;

    FOREACH_ARRAY(p, job->processes, job->n_processes)
        if (job->done < job->goal && process_reopen(&job->process, p->pid, p->start_time) >= 0) {
            job->swapped = swap_of(p->pid);
            (void) smaps_foreach(p->pid, page_out_mapping, job);
            process_close(&job->process);
        }
    return 0;
}

static void on_paged_out(int result, void *userdata) {
    _cleanup_free_ PageOutJob *job = userdata;

    job->hidden->swap_used += job->done;
    job->hidden->busy = false;
    free(job->processes);
}

/* How much the kernel has swapped since the last call. */
static uint64_t take_demand(HiddenPages *hidden, usec_t now) {
    MemInfo memory;

    if (meminfo_read(&memory) < 0)
        return 0;

    uint64_t used = memory.swap_total - memory.swap_free;
    uint64_t demand =
        now - hidden->updated_at <= DEMAND_AGE_MAX ? saturating_sub(used, hidden->swap_used) : 0;
    hidden->swap_used = used;
    hidden->updated_at = now;
    return MIN(demand, memory.swap_free / DEMAND_FACTOR / 2);
}

void hidden_pages_update(HiddenPages *hidden, const UsageTable *usage) {
    uint64_t demand = hidden->busy ? 0 : take_demand(hidden, usage->time);
    PageOutJob *job = demand >= STEP / DEMAND_FACTOR ? malloc(sizeof(PageOutJob)) : NULL;
    HiddenProcess *entry;

    if (!job)
        return;
    *job = (PageOutJob){ .hidden = hidden, .goal = DEMAND_FACTOR * demand, .process = PROCESS_NULL };

    FOREACH_LIVE(p, usage)
        if (p->visibility == VISIBILITY_HIDDEN && p->busy_at != usage->time && p->anon >= STEP &&
            (entry = ARRAY_APPEND(job->processes, job->n_processes)))
            *entry = (HiddenProcess){ p->pid, p->start_time };

    hidden->busy = true;
    if (job->n_processes == 0 || worker_submit(hidden->worker, page_out, on_paged_out, job) < 0)
        on_paged_out(0, job);
}
