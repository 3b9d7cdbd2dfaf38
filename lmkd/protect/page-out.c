#include "protect/page-out.h"

#include "base/array.h"
#include "kernel/procfs.h"
#include "kernel/sysmem.h"

typedef struct PageOutJob {
    Process *processes; /* without descriptors */
    size_t n_processes;
    uint64_t goal, done;
    pid_t current;
    uint64_t swapped; /* of that one */
    PageOutHandler handler;
    void *userdata;
} PageOutJob;

static uint64_t swap_of(pid_t pid) {
    ProcStatus status;

    return proc_read_status(pid, &status) < 0 ? 0 : status.swap;
}

static int count_step(const Mapping *mapping, void *userdata) {
    PageOutJob *job = userdata;
    uint64_t swapped = swap_of(job->current);

    job->done += saturating_sub(swapped, job->swapped);
    job->swapped = swapped;
    return job->done >= job->goal ? -ECANCELED : 0;
}

static int run(void *userdata) {
    PageOutJob *job = userdata;

    FOREACH_ARRAY(p, job->processes, job->n_processes) {
        _cleanup_(process_close) Process process = PROCESS_NULL;

        if (job->done >= job->goal || process_reopen(&process, p->pid, p->start_time) < 0)
            continue;
        job->current = p->pid;
        job->swapped = swap_of(p->pid);
        (void) process_page_out(&process, PAGE_OUT_LARGE_ANONYMOUS,
                                &(PageOutVisitor){ .after_step = count_step }, job);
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

static bool is_hidden(const ProcessUsage *p, const void *usage) {
    return hidden_pages_takes(usage, p);
}

static void on_hidden_done(uint64_t bytes, void *userdata) {
    HiddenPages *hidden = userdata;

    hidden->swap_used += bytes;
    hidden->busy = false;
}

void page_out_hidden(Worker *worker, HiddenPages *hidden, const UsageTable *usage) {
    MemInfo memory;

    if (hidden->busy || meminfo_read(&memory) < 0)
        return;

    uint64_t goal = hidden_pages_plan(hidden, &memory, usage->time);
    hidden->busy = goal >= PAGE_OUT_STEP &&
                   page_out_start(worker, usage, is_hidden, usage, goal, on_hidden_done, hidden) >= 0;
}
