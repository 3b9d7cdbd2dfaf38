#include "exchange/dying.h"

#include "base/thread.h"
#include "exchange/realtime.h"

/* Freeing a gigabyte takes a slow CPU a second or two. A process that needs longer is stuck in the kernel,
 * and its memory cannot be counted on. */
#define DYING_DEADLINE (3 * USEC_PER_SEC)

void dying_init(Dying *dying) {
    *dying = (Dying){ 0 };
    realtime_mutex_init(&dying->lock);
}

/* Unlike App.freeable, this includes what others may share, since a status file does not tell the two apart.
 */
static uint64_t held_bytes(const ProcStatus *status) {
    return status->anon + status->shmem + status->page_tables;
}

static bool dying_append(Dying *dying, const DyingProcess *entry) {
    LOCKED(&dying->lock);

    for (size_t i = 0; i < dying->n; i++)
        if (dying->entries[i].process.pid == entry->process.pid)
            return false;
    /* A victim's relatives leave room for the next few victims. */
    if (dying->n >= (entry->is_victim ? DYING_MAX : DYING_MAX * 3 / 4))
        return false;
    dying->entries[dying->n++] = *entry;
    return true;
}

void dying_add(Dying *dying, const Process *process, const ProcStatus *status, uint64_t kernel) {
    DyingProcess entry = {
        .is_victim = status,
        .since = now_usec(),
        .bytes = status ? held_bytes(status) + kernel : 0,
        .kernel = kernel,
    };

    if (process_copy(&entry.process, process) >= 0 && !dying_append(dying, &entry))
        process_close(&entry.process);
}

DyingSummary dying_summarize(Dying *dying) {
    DyingSummary summary = { .deadline = USEC_INFINITY };

    LOCKED(&dying->lock);
    FOREACH_ARRAY(p, dying->entries, dying->n) {
        summary.bytes += p->bytes;
        summary.last_kill = MAX(summary.last_kill, p->since);
        summary.deadline = MIN(summary.deadline, p->since + DYING_DEADLINE);
    }
    return summary;
}

/* A timeout of 0 waits until it has gone, but only up to its deadline: it may be stuck in the kernel. */
usec_t dying_wait_until(const DyingSummary *summary, const Settings *settings) {
    usec_t timeout = (usec_t) settings->kill_timeout_ms * USEC_PER_MSEC;

    if (summary->last_kill == 0)
        return 0;
    return timeout > 0 ? MIN(summary->last_kill + timeout, summary->deadline) : summary->deadline;
}

static bool dying_get(Dying *dying, size_t i, DyingProcess *ret) {
    LOCKED(&dying->lock);

    if (i >= dying->n)
        return false;
    *ret = dying->entries[i];
    return true;
}

/* With NULL, removes the entry. */
static void dying_set(Dying *dying, size_t i, const DyingProcess *entry) {
    LOCKED(&dying->lock);

    dying->entries[i] = entry ? *entry : dying->entries[--dying->n];
}

void dying_refresh(Dying *dying, ReportQueue *reports) {
    DyingProcess p;

    assert_thread(THREAD_KILLER);
    for (size_t i = 0; dying_get(dying, i, &p);) {
        usec_t elapsed = now_usec() - p.since;
        ProcStatus status;

        /* An exiting process shows no memory while it is still freeing it, so its last size stands. */
        if (proc_read_status(p.process.pid, &status) >= 0 && status.has_memory)
            p.bytes = held_bytes(&status) + p.kernel;

        bool gone = process_has_exited(&p.process);
        if (!gone && elapsed < DYING_DEADLINE) {
            dying_set(dying, i++, &p);
            continue;
        }
        if (p.is_victim)
            report_queue_post(reports, &(Report){ .kind = gone ? REPORT_GONE : REPORT_STUCK,
                                                  .pid = p.process.pid,
                                                  .elapsed = elapsed });
        dying_set(dying, i, NULL);
        process_close(&p.process);
    }
}

size_t dying_prepare(Dying *dying, struct pollfd fds[static DYING_MAX]) {
    LOCKED(&dying->lock);

    for (size_t i = 0; i < dying->n; i++)
        fds[i] = (struct pollfd){ .fd = dying->entries[i].process.fd, .events = POLLIN };
    return dying->n;
}
