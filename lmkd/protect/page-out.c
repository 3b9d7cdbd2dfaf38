#include "protect/page-out.h"

#include <sys/mman.h>

#include "base/array.h"
#include "kernel/process.h"
#include "kernel/procfs.h"
#include "kernel/smaps.h"

/* Runtimes reserve terabytes and touch little of them. */
#define STEPS_MAX 1024

typedef struct PageOutJob {
    Process *processes; /* without descriptors */
    size_t n_processes;
    uint64_t goal, done;
    const Process *current;
    uint64_t swapped; /* of that one */
    PageOutHandler handler;
    void *userdata;
} PageOutJob;

static uint64_t swap_of(pid_t pid) {
    ProcStatus status;

    return proc_read_status(pid, &status) < 0 ? 0 : status.swap;
}

static int page_out_mapping(const Mapping *m, void *userdata) {
    uint64_t size = m->end - m->start, step = PAGE_OUT_STEP * (1 + size / PAGE_OUT_STEP / STEPS_MAX);
    PageOutJob *job = userdata;

    for (uint64_t at = 0; at < size && m->footprint.anonymous >= PAGE_OUT_STEP / 8; at += step) {
        int r = process_advise(job->current, m->start + at, MIN(step, size - at), MADV_PAGEOUT);
        if (r < 0)
            return r;

        uint64_t swapped = swap_of(job->current->pid);
        job->done += saturating_sub(swapped, job->swapped);
        job->swapped = swapped;
        if (job->done >= job->goal)
            return -ECANCELED;
    }
    return 0;
}

static int run(void *userdata) {
    PageOutJob *job = userdata;

    FOREACH_ARRAY(p, job->processes, job->n_processes) {
        _cleanup_(process_close) Process process = PROCESS_NULL;

        if (job->done >= job->goal || process_reopen(&process, p->pid, p->start_time) < 0)
            continue;
        job->current = &process;
        job->swapped = swap_of(p->pid);
        (void) smaps_foreach(p->pid, page_out_mapping, job);
        job->current = NULL;
    }
    return 0;
}

static void job_free(PageOutJob *job) {
    free(job->processes);
    free(job);
}

static void on_done(int result, void *userdata) {
    PageOutJob *job = userdata;

    job->handler(job->done, job->userdata);
    job_free(job);
}

int page_out_start(Worker *worker, const UsageTable *usage, PageOutFilter filter, const void *filter_data,
                   uint64_t goal, PageOutHandler handler, void *userdata) {
    PageOutJob *job = malloc(sizeof(PageOutJob));
    Process *entry;

    if (!job)
        return -ENOMEM;
    *job = (PageOutJob){ .goal = goal, .handler = handler, .userdata = userdata };
    FOREACH_LIVE(p, usage)
        if (p->anon >= PAGE_OUT_STEP && filter(p, filter_data) &&
            (entry = ARRAY_APPEND(job->processes, job->n_processes)))
            *entry = (Process){ p->pid, -EBADF, p->start_time };

    int r = job->n_processes > 0 ? worker_submit(worker, run, on_done, job) : -ESRCH;
    if (r < 0)
        job_free(job);
    return r;
}
