#include "monitor/scanner.h"

#include "base/log.h"
#include "base/thread.h"
#include "exchange/realtime.h"
#include "policy/schedule.h"
#include "policy/usage/derive.h"

/* Returns whether the main thread has anything to do about it. */
static bool publish(Scanner *m, const VitalApps *vital) {
    LOCKED(&m->lock);
    bool was_protecting = m->vital.n > 0;
    const UsageTable spare = m->usage;

    m->usage = m->thread.next;
    m->thread.next = spare;
    m->vital = *vital;
    m->generation++;
    return was_protecting || m->protecting || m->reports_all;
}

static void take_request(Scanner *m) {
    while (sem_wait(&m->requests) < 0)
        continue;

    LOCKED(&m->lock);
    m->requested = false;
}

static bool has_reached_limit(const CgroupUsage *c, const UsageTable *t, const UsageTable *before) {
    for (size_t i = 0; i < SHORT_CGROUPS_MAX; i++)
        if ((c->within_short & 1U << i) && t->short_cgroups[i].limited_at == t->time)
            return true;
    return c->limit_events != cgroup_usage_before(c, before)->limit_events;
}

/* Only systemd knows whether anybody is to die for such a limit. */
static void report_limits(Scanner *m, UsageTable *t) {
    size_t n = 0;

    FOREACH_ARRAY(c, t->cgroups, t->n_cgroups)
        if (n < SHORT_CGROUPS_MAX && c->fresh && c->main != NO_INDEX && has_reached_limit(c, t, &m->usage) &&
            rate_limit_pass(&c->limit_reported_at, t->time, LIMIT_REPORT_INTERVAL)) {
            report_queue_post(m->reports,
                              &(Report){ .kind = REPORT_LIMITED, .pid = t->processes[c->main].pid });
            n++;
        }
}

void scanner_run_once(Scanner *m) {
    bool protecting = scanner_is_protecting(m);
    UsageTable *next = &m->thread.next;
    VitalApps vital = { 0 };

    if (scan_usage(&m->sources, SCAN_BACKGROUND, &m->usage, next) < 0)
        return;
    if (protecting)
        hot_pages_measure(&m->thread.hot_pages, next, &m->usage);
    usage_table_derive(next, &m->usage, &params_default);
    if (protecting)
        vital_apps_find(&vital, next);
    report_limits(m, next);
    if (publish(m, &vital))
        report_queue_post(m->reports, &(Report){ .kind = REPORT_SCANNED });
}

static void *scanner_thread(void *userdata) {
    Scanner *m = userdata;

    for (usec_t rest_until = 0;;) {
        take_request(m);

        usec_t cpu = clock_usec(CLOCK_THREAD_CPUTIME_ID);
        scanner_run_once(m);
        rest_until =
            schedule_rest(&params_default, rest_until, now_usec(), clock_usec(CLOCK_THREAD_CPUTIME_ID) - cpu);
        if (rest_until > now_usec())
            usleep((useconds_t) saturating_sub(rest_until, now_usec()));
    }
    return NULL;
}

int scanner_init(Scanner *m, const ScanSources *sources, ReportQueue *reports) {
    m->sources = *sources;
    m->reports = reports;
    realtime_mutex_init(&m->lock);
    sem_init(&m->requests, false, 0);

    int r = usage_table_init(&m->usage);
    return r < 0 ? r : usage_table_init(&m->thread.next);
}

int scanner_start(Scanner *m) {
    return thread_start(NULL, THREAD_WORKING_SET, scanner_thread, m);
}

static void post_request(Scanner *m) {
    if (!m->requested)
        sem_post(&m->requests);
    m->requested = true;
}

void scanner_request(Scanner *m, bool protecting) {
    assert_thread(THREAD_KILLER);
    LOCKED(&m->lock);

    m->protecting = protecting;
    post_request(m);
}

void scanner_refresh(Scanner *m, bool always) {
    LOCKED(&m->lock);

    if (m->protecting || always)
        post_request(m);
}

bool scanner_is_protecting(Scanner *m) {
    LOCKED(&m->lock);

    return m->protecting;
}

void scanner_get_usage(Scanner *m, UsageTable *ret) {
    pthread_mutex_lock(&m->lock);
    size_t n_processes = m->usage.n_processes, n_cgroups = m->usage.n_cgroups;
    pthread_mutex_unlock(&m->lock);

    /* A new page can take long to find, so it is touched before the killer could be kept waiting. */
    usage_table_touch(ret, n_processes, n_cgroups);

    LOCKED(&m->lock);
    usage_table_copy(ret, &m->usage);
}

void scanner_get_vital_apps(Scanner *m, VitalApps *ret) {
    LOCKED(&m->lock);

    *ret = m->vital;
}
