#include "monitor/scanner.h"

#include "base/log.h"
#include "base/thread.h"
#include "exchange/realtime.h"
#include "kernel/cgroup.h"
#include "kernel/procfs.h"
#include "policy/schedule.h"
#include "policy/usage/derive.h"

/* Returns whether the main thread has anything to do about it. */
static bool publish(Scanner *s, const VitalApps *vital) {
    LOCKED(&s->lock);
    bool was_protecting = s->vital.n > 0;
    const UsageTable spare = s->usage;

    s->usage = s->thread.next;
    s->thread.next = spare;
    s->vital = *vital;
    s->generation++;
    return was_protecting || s->protecting || s->reports_all;
}

static void take_request(Scanner *s) {
    while (sem_wait(&s->requests) < 0)
        continue;

    LOCKED(&s->lock);
    s->requested = false;
}

static bool has_reached_limit(const CgroupUsage *c, const UsageTable *t, const UsageTable *before) {
    for (size_t i = 0; i < SHORT_CGROUPS_MAX; i++)
        if ((c->within_short & 1U << i) && t->short_cgroups[i].limited_at == t->time)
            return true;
    return c->limit_events != cgroup_usage_before(c, before)->limit_events;
}

/* Only systemd knows whether anybody is to die for such a limit. */
static void report_limits(Scanner *s, UsageTable *t) {
    size_t n = 0;

    FOREACH_ARRAY(c, t->cgroups, t->n_cgroups)
        if (n < SHORT_CGROUPS_MAX && c->fresh && c->main != NO_INDEX && has_reached_limit(c, t, &s->usage) &&
            rate_limit_pass(&c->limit_reported_at, t->time, LIMIT_REPORT_INTERVAL)) {
            report_queue_post(s->reports,
                              &(Report){ .kind = REPORT_LIMITED, .pid = t->processes[c->main].pid });
            n++;
        }
}

static void find_vital_apps(VitalApps *vital, const UsageTable *usage) {
    char cgroup[CGROUP_PATH_MAX];
    pid_t self = getpid();

    FOREACH_LIVE(p, usage)
        if (p->pid != self && vital_apps_takes(usage, p) &&
            proc_read_cgroup(p->pid, cgroup, sizeof cgroup) >= 0 && !streq(cgroup, "/"))
            vital_apps_add(vital, usage, p, cgroup);
    FOREACH_ARRAY(app, vital->apps, vital->n)
        (void) cgroup_read_u64(app->cgroup, "memory.current", &app->charged);
    vital_apps_share(vital, usage);
}

void scanner_run_once(Scanner *s) {
    bool protecting = scanner_is_protecting(s);
    UsageTable *next = &s->thread.next;
    VitalApps vital = { 0 };

    if (scan_usage(&s->sources, SCAN_BACKGROUND, &s->usage, next) < 0)
        return;
    if (protecting)
        hot_pages_measure(&s->thread.hot_pages, next, &s->usage);
    usage_table_derive(next, &s->usage, &params_default);
    if (protecting)
        find_vital_apps(&vital, next);
    report_limits(s, next);
    if (publish(s, &vital))
        report_queue_post(s->reports, &(Report){ .kind = REPORT_SCANNED });
}

static void *scanner_thread(void *userdata) {
    Scanner *s = userdata;

    for (usec_t rest_until = 0;;) {
        take_request(s);

        usec_t cpu = clock_usec(CLOCK_THREAD_CPUTIME_ID);
        scanner_run_once(s);
        rest_until =
            schedule_rest(&params_default, rest_until, now_usec(), clock_usec(CLOCK_THREAD_CPUTIME_ID) - cpu);
        if (rest_until > now_usec())
            usleep((useconds_t) saturating_sub(rest_until, now_usec()));
    }
    return NULL;
}

int scanner_init(Scanner *s, const ScanSources *sources, ReportQueue *reports) {
    s->sources = *sources;
    s->reports = reports;
    realtime_mutex_init(&s->lock);
    sem_init(&s->requests, false, 0);

    int r = usage_table_init(&s->usage);
    return r < 0 ? r : usage_table_init(&s->thread.next);
}

int scanner_start(Scanner *s) {
    return thread_start(NULL, THREAD_WORKING_SET, scanner_thread, s);
}

static void post_request(Scanner *s) {
    if (!s->requested)
        sem_post(&s->requests);
    s->requested = true;
}

void scanner_request(Scanner *s, bool protecting) {
    assert_thread(THREAD_KILLER);
    LOCKED(&s->lock);

    s->protecting = protecting;
    post_request(s);
}

void scanner_refresh(Scanner *s, bool always) {
    LOCKED(&s->lock);

    if (s->protecting || always)
        post_request(s);
}

bool scanner_is_protecting(Scanner *s) {
    LOCKED(&s->lock);

    return s->protecting;
}

void scanner_get_usage(Scanner *s, UsageTable *ret) {
    pthread_mutex_lock(&s->lock);
    size_t n_processes = s->usage.n_processes, n_cgroups = s->usage.n_cgroups;
    pthread_mutex_unlock(&s->lock);

    /* A new page can take long to find, so it is touched before the killer could be kept waiting. */
    usage_table_touch(ret, n_processes, n_cgroups);

    LOCKED(&s->lock);
    usage_table_copy(ret, &s->usage);
}

void scanner_get_vital_apps(Scanner *s, VitalApps *ret) {
    LOCKED(&s->lock);

    *ret = s->vital;
}
