#include "monitor/finder.h"

#include "base/log.h"
#include "base/worker.h"
#include "daemon/daemon.h"
#include "monitor/proc-events.h"

/* Most processes are gone within this time, and cost nothing. */
#define EVENT_DELAY (50 * USEC_PER_MSEC)
/* A program that renames itself mostly does so as it starts, so each new process gets a second look. */
#define SECOND_LOOK_DELAY (600 * USEC_PER_MSEC)
/* Leaves a slow device the other half of the second within which a process must be found. */
#define POLL_INTERVAL (500 * USEC_PER_MSEC)
#define BACKSTOP_INTERVAL (15 * USEC_PER_SEC)
/* How long to poll for a successor: the common values of RestartSec= are well within it. */
#define SUCCESSOR_TIME (10 * USEC_PER_SEC)
/* With more new processes than this, a scan of everyone is no dearer. */
#define PENDING_MAX 512
/* A scan that is on one process for this long is taken to be stuck, and the next goes round that process. */
#define SCAN_TIMEOUT (150 * USEC_PER_MSEC)
#define SCANS_MAX 8

typedef struct ScanJob {
    Finder *finder;
    TargetScan scan;
    usec_t checked;
    pid_t was_reading; /* when it was last checked */
    bool overtaken;
} ScanJob;

struct Finder {
    sd_event *event;
    const Config *config;
    const FinderHandlers *handlers;
    void *userdata;
    ProcEvents *events;
    Worker *worker;
    sd_event_source *timer;
    ScanJob *jobs[SCANS_MAX];

    PidSet fresh, seen_once;
    usec_t fresh_due, seen_once_due;
    usec_t last_full_scan, poll_until;
    bool missed_some, stopping;
};

static int on_timer(sd_event_source *source, usec_t now, void *userdata);

static usec_t full_scan_due(const Finder *f) {
    if (f->missed_some)
        return f->last_full_scan + 2 * EVENT_DELAY;

    bool polling = !proc_events_are_working(f->events) || f->last_full_scan < f->poll_until;
    return f->last_full_scan + (polling ? POLL_INTERVAL : BACKSTOP_INTERVAL);
}

static void schedule(Finder *f) {
    usec_t when = full_scan_due(f);
    bool has_room = false;

    if (f->fresh.n > 0)
        when = MIN(when, f->fresh_due);
    if (f->seen_once.n > 0)
        when = MIN(when, f->seen_once_due);
    for (size_t i = 0; i < SCANS_MAX; i++) {
        has_room |= !f->jobs[i];
        if (f->jobs[i] && !f->jobs[i]->overtaken)
            when = f->jobs[i]->checked + SCAN_TIMEOUT;
    }
    if (f->config->n_targets == 0 || !has_room || f->stopping)
        when = USEC_INFINITY;

    int r = timer_set(f->event, &f->timer, when, on_timer, f);
    if (r < 0)
        log_warning_errno(r, "Cannot set the timer that finds targets: %m");
}

static int run_job(void *userdata) {
    return scan_run(&((ScanJob *) userdata)->scan);
}

static void on_job_done(int result, void *userdata) {
    _cleanup_free_ ScanJob *job = userdata;
    Finder *f = job->finder;

    for (size_t i = 0; i < SCANS_MAX; i++)
        if (f->jobs[i] == job)
            f->jobs[i] = NULL;
    if (result < 0 && !f->stopping) {
        log_debug_errno(result, "Cannot look for targets, trying again: %m");
        f->poll_until = MAX(f->poll_until, now_usec() + POLL_INTERVAL);
    }
    for (size_t i = 0; !f->stopping && i < job->scan.n_found; i++)
        f->handlers->found(&job->scan.found[i], f->userdata);
    scan_done(&job->scan);
    schedule(f);
}

static int pid_set_extend(PidSet *to, const PidSet *from) {
    int r = 0;

    for (size_t i = 0; r >= 0 && i < from->n; i++)
        r = pid_set_add(to, from->pids[i]);
    return r;
}

/* Fresh processes wait for their second look, and ride along with every scan until then. */
static int choose_processes(Finder *f, TargetScan *scan, usec_t now) {
    int r = pid_set_extend(&scan->only, &f->seen_once);

    if (now >= f->seen_once_due)
        pid_set_done(&f->seen_once);
    if (f->seen_once.n == 0)
        f->seen_once_due = now + SECOND_LOOK_DELAY;
    if (r >= 0)
        r = pid_set_extend(&scan->only, &f->fresh);
    if (r >= 0)
        r = pid_set_extend(&f->seen_once, &f->fresh);
    pid_set_done(&f->fresh);
    return r;
}

static bool a_scan_is_making_progress(Finder *f, usec_t now) {
    for (size_t i = 0; i < SCANS_MAX; i++) {
        ScanJob *job = f->jobs[i];
        if (!job || job->overtaken)
            continue;

        pid_t reading = job->scan.reading;
        bool moved = reading == 0 || reading != job->was_reading;
        job->was_reading = reading;
        job->checked = now;
        return moved;
    }
    return false;
}

static int on_timer(sd_event_source *source, usec_t due, void *userdata) {
    Finder *f = userdata;
    usec_t now = now_usec();

    if (a_scan_is_making_progress(f, now)) {
        schedule(f);
        return 0;
    }

    ScanJob **slot = NULL, *job = calloc(1, sizeof(ScanJob));
    if (!job)
        return timer_set(f->event, &f->timer, now + POLL_INTERVAL, on_timer, f);
    job->finder = f;
    job->checked = now;
    job->scan.everyone = now >= full_scan_due(f);

    int r = choose_processes(f, &job->scan, now);
    for (size_t i = 0; i < SCANS_MAX; i++) {
        ScanJob *other = f->jobs[i];

        if (!other) {
            slot = &f->jobs[i];
            continue;
        }
        job->scan.everyone |= !other->overtaken; /* it holds back what it has found */
        other->overtaken = true;
        if (r >= 0)
            r = pid_set_add(&job->scan.avoid, other->scan.reading);
    }
    if (job->scan.everyone) {
        f->last_full_scan = now;
        f->missed_some = false;
    }

    if (r >= 0)
        r = scan_set_commands(&job->scan, f->config);
    if (r >= 0)
        r = slot ? worker_submit(f->worker, run_job, on_job_done, job) : -EBUSY;
    if (r < 0) {
        on_job_done(r, job);
        return 0;
    }
    *slot = job;
    schedule(f);
    return 0;
}

static void on_process_event(ProcEvent event, pid_t pid, void *userdata) {
    Finder *f = userdata;
    bool first = f->fresh.n == 0;

    if (event == PROC_EVENTS_LOST && !f->missed_some)
        log_debug("Process events were lost; looking at every process");
    if (event == PROC_EXECUTED)
        f->handlers->executed(pid, f->userdata);
    if (event == PROC_EVENTS_LOST || f->fresh.n >= PENDING_MAX || pid_set_add(&f->fresh, pid) < 0)
        f->missed_some = true;
    if (first)
        f->fresh_due = now_usec() + EVENT_DELAY;
    if (first || f->missed_some)
        schedule(f);
}

void finder_restart(Finder *f) {
    if (f->config->n_targets == 0)
        f->events = proc_events_free(f->events);
    else if (!f->events) {
        int r = proc_events_new(f->event, on_process_event, f, &f->events);
        if (r < 0)
            log_full_errno(LOG_INFO, r, "No process events (%m), so targets are found by polling");
    }
    f->missed_some = true;
    schedule(f);
}

void finder_expect_successor(Finder *f) {
    f->poll_until = now_usec() + SUCCESSOR_TIME;
    f->missed_some = true; /* its children were covered by its guard, and may need their own */
    schedule(f);
}

int finder_new(sd_event *event, const Config *config, const FinderHandlers *handlers, void *userdata,
               Finder **ret) {
    _cleanup_free_ Finder *f = malloc(sizeof(Finder));

    if (!f)
        return -ENOMEM;
    *f = (Finder){ .event = event, .config = config, .handlers = handlers, .userdata = userdata };

    int r = worker_new(event, SCANS_MAX, &f->worker);
    if (r >= 0)
        *ret = TAKE_PTR(f);
    return r;
}

Finder *finder_free(Finder *f) {
    if (!f)
        return NULL;

    f->stopping = true;
    proc_events_free(f->events);
    worker_free(f->worker);
    sd_event_source_disable_unref(f->timer);
    pid_set_done(&f->fresh);
    pid_set_done(&f->seen_once);
    free(f);
    return NULL;
}
