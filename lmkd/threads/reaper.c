#include "threads/reaper.h"

#include <sched.h>
#include <sys/resource.h>

#include "base/fileio.h"
#include "base/thread.h"
#include "exchange/realtime.h"

/* Ahead of any app, but not real-time: tearing down a large process would shut out audio and input. */
#define NICE_URGENT (-19)
/* For a report, a scan of a folder, and the C library's formatting. */
#define STACK_USED (8 * KIB)

static void boost(const Process *process) {
    _cleanup_(dir_scan_close) DirScan tasks = DIR_SCAN_NULL;

    if (dir_scan_open_proc(&tasks, process->pid, "task") < 0 || process_has_exited(process))
        return;

    for (pid_t tid; (tid = dir_scan_next_pid(&tasks)) > 0;) {
        (void) thread_set_scheduler(tid, SCHED_OTHER, 0);
        (void) setpriority(PRIO_PROCESS, (id_t) tid, NICE_URGENT);
    }
}

static Process reaper_take(Reaper *reaper) {
    while (sem_wait(&reaper->waiting) < 0)
        continue;

    LOCKED(&reaper->lock);
    Process process = reaper->queue[reaper->first];
    reaper->first = (reaper->first + 1) % REAPER_QUEUE_MAX;
    reaper->n--;
    return process;
}

static void *reaper_thread(void *userdata) {
    Reaper *reaper = userdata;

    /* A new page of the stack would be asked for just when the kernel has none. */
    realtime_touch_stack(STACK_USED);
    (void) setpriority(PRIO_PROCESS, (id_t) gettid(), NICE_URGENT);
    for (;;) {
        _cleanup_(process_close) Process process = reaper_take(reaper);
        usec_t start = now_usec();

        /* The boost is all that a kernel without the call gets. */
        boost(&process);
        if (process_release_memory(&process) >= 0)
            report_queue_post(
                reaper->reports,
                &(Report){ .kind = REPORT_REAPED, .pid = process.pid, .elapsed = now_usec() - start });
    }
    return NULL;
}

void reaper_init(Reaper *reaper, ReportQueue *reports) {
    *reaper = (Reaper){ .reports = reports };
    realtime_mutex_init(&reaper->lock);
    sem_init(&reaper->waiting, false, 0);
}

int reaper_start(Reaper *reaper) {
    int r = 0;

    for (int i = 0; r >= 0 && i < REAPER_THREADS; i++)
        r = thread_start(NULL, THREAD_REAPER, reaper_thread, reaper);
    return r;
}

static bool reaper_push(Reaper *reaper, const Process *process) {
    LOCKED(&reaper->lock);

    if (reaper->n == REAPER_QUEUE_MAX)
        return false;
    reaper->queue[(reaper->first + reaper->n++) % REAPER_QUEUE_MAX] = *process;
    return true;
}

void reaper_submit(Reaper *reaper, const Process *process) {
    Process copy;

    if (process_copy(&copy, process) < 0)
        return;
    if (reaper_push(reaper, &copy))
        sem_post(&reaper->waiting);
    else
        process_close(&copy);
}
