#include "monitor/working-set.h"

#include "base/sort.h"
#include "base/thread.h"
#include "shared/growth.h"
#include "shared/realtime.h"

/* A count over a longer time has too many pages that are no longer in use to be a reason to kill. */
#define FOCUSED_COUNT_AGE_MAX (60 * USEC_PER_SEC)
/* Resting this many times as long as a background scan took bounds its cost to 5% of a CPU. */
#define BACKOFF_FACTOR 20

typedef struct ScanTotals {
    WorkingSet working_set;
    VitalApps vital;
    uint64_t margin, shared_files;
    bool has_swap, may_clear;
    Measuring measuring;
    HotPages *hot_pages;
} ScanTotals;

/* When the table is full, the smallest makes way for a larger, or for the focused app. */
static VitalApp *find_app(VitalApps *vital, const char *cgroup, uint64_t size, bool focused) {
    VitalApp *smallest = vital->apps;

    FOREACH_ARRAY(app, vital->apps, vital->n) {
        if (streq(app->cgroup, cgroup))
            return app;
        if (app->focused != smallest->focused ? smallest->focused : app->bytes < smallest->bytes)
            smallest = app;
    }
    if (vital->n < VITAL_APPS_MAX)
        smallest = &vital->apps[vital->n++];
    else if (!focused && (smallest->focused || smallest->bytes >= size))
        return NULL;

    *smallest = (VitalApp){ 0 };
    string_copy(smallest->cgroup, sizeof smallest->cgroup, cgroup);
    return smallest;
}

/* Protection would shelter a job that thrashes, or keep a leak out of swap, at the others' cost. And
 * protected pages are not aged, so if cold ones were among them, hot ones would be evicted in their place. */
static uint64_t worth_protecting(const ScanTotals *totals, const ProcessUsage *p, uint64_t hot, usec_t now) {
    uint64_t bytes = process_usage_footprint(p) - p->swap;

    if (p->sequence != 0)
        return bytes;
    if (hot > 0)
        bytes = saturating_sub(bytes, saturating_sub(p->file, hot + totals->margin));
    if (p->refaulting)
        bytes = MIN(bytes, p->fitted);
    return totals->has_swap && growth_goes_on(p, now) ? saturating_sub(bytes, growth_of(p)) : bytes;
}

static void add_vital(ScanTotals *totals, const ProcessUsage *p, usec_t now) {
    bool focused = p->visibility == VISIBILITY_FOCUSED;
    HotBytes hot = totals->measuring >= (focused ? MEASURING_FOCUSED : MEASURING_VITAL)
                       ? hot_pages_measure(totals->hot_pages, p, now, totals->margin, totals->may_clear)
                       : (HotBytes){ 0 };
    uint64_t bytes = worth_protecting(totals, p, hot.expected, now);
    char cgroup[CGROUP_PATH_MAX];

    /* Up to a margin of each process's files is libraries that all of them share, so that counts once. */
    uint64_t shared = MIN(p->file, totals->margin);
    totals->working_set.vital_file += p->file - MIN(shared, totals->shared_files);
    totals->working_set.vital_read += p->read_set;
    totals->working_set.vital_hot += hot.counted;
    totals->working_set.focused_hot += focused && now - hot.since < FOCUSED_COUNT_AGE_MAX ? hot.counted : 0;
    totals->shared_files = MAX(totals->shared_files, shared);
    if (bytes < totals->margin / 4 || proc_read_cgroup(p->pid, cgroup, sizeof cgroup) < 0 ||
        streq(cgroup, "/"))
        return;

    VitalApp *app = find_app(&totals->vital, cgroup, bytes, focused);
    if (!app)
        return;
    app->focused |= focused;
    app->bytes += bytes + p->page_tables;
    app->anon += p->anon + p->shmem;
    if (bytes > app->largest) {
        app->largest = bytes;
        app->pid = p->pid;
        app->start_time = p->start_time;
    }
}

/* An app that has the focus, or that its manager has declared perceptible, counts even while it waits for the
 * user. One that is hidden is not perceptible, however busy it is. */
static void sum_working_set(ScanTotals *totals, const UsageTable *now) {
    pid_t self = getpid();

    FOREACH_ARRAY(p, now->processes, now->n_processes) {
        if (p->cgroup == NO_INDEX || p->pid == self)
            continue;

        bool vital = score_is_vital(p->score, process_usage_is_chosen(p, &now->cgroups[p->cgroup]));
        bool known_perceptible = vital && (p->sequence != 0 || p->visibility == VISIBILITY_FOCUSED);
        if (!p->running && !known_perceptible)
            continue;
        totals->working_set.busy_file += p->file;
        if (known_perceptible || (vital && p->visibility != VISIBILITY_HIDDEN))
            add_vital(totals, p, now->time);
    }
}

static int by_claim(const void *x, const void *y) {
    const VitalApp *a = x, *b = y;

    return CMP(b->focused, a->focused) ?: CMP(a->bytes, b->bytes);
}

/* Protecting everything protects nothing, so half of RAM is the most, apart from what cannot be
 * reclaimed anyway. The focused app is served first, and then the small. */
static void share_out(ScanTotals *totals, uint64_t total) {
    VitalApps *vital = &totals->vital;
    uint64_t left = total / 2;

    sort_in_place(vital->apps, vital->n, sizeof(VitalApp), by_claim);
    FOREACH_ARRAY(app, vital->apps, vital->n) {
        uint64_t charged = 0, fixed = totals->has_swap ? 0 : app->anon;

        /* A little over, for its kernel memory; but no more than it has, or its neighbours get the rest. */
        (void) cgroup_read_u64(app->cgroup, "memory.current", &charged);
        app->bytes = MIN(MIN(app->bytes, charged) + totals->margin / 8, left + fixed);
        left -= saturating_sub(app->bytes, fixed);
        totals->working_set.vital_anon += MIN(app->anon, app->bytes);
    }
}

/* Returns whether the main thread has anything to do about it. */
static bool publish(WorkingSetMonitor *m, ScanTotals *totals) {
    LOCKED(&m->lock);
    bool was_protecting = m->vital.n > 0;
    const UsageTable spare = m->usage;

    m->usage = m->thread.next;
    m->thread.next = spare;
    if (!m->protecting)
        totals->vital.n = 0;
    m->working_set = totals->working_set;
    m->vital = totals->vital;
    return was_protecting || m->protecting || m->reports_all;
}

static void take_request(WorkingSetMonitor *m) {
    while (sem_wait(&m->requests) < 0)
        continue;

    LOCKED(&m->lock);
    m->requested = false;
    m->thread.measuring = m->measuring;
}

void working_set_scan(WorkingSetMonitor *m) {
    MemInfo memory;

    if (meminfo_read(&memory) < 0 || scan_usage(&m->sources, SCAN_BACKGROUND, &m->usage, &m->thread.next) < 0)
        return;

    ScanTotals totals = { .working_set.mapped = memory.mapped,
                          .margin = m->thread.next.margin,
                          .has_swap = memory.swap_total > 0,
                          .may_clear = hot_pages_have_time(&m->thread.next, &m->usage, memory.free),
                          .measuring = m->thread.measuring,
                          .hot_pages = &m->thread.hot_pages };
    sum_working_set(&totals, &m->thread.next);
    totals.working_set.unfinished = hot_pages_are_pending(&m->thread.hot_pages, m->thread.next.time);
    share_out(&totals, memory.total);
    if (publish(m, &totals))
        report_queue_post(m->reports, &(Report){ .kind = REPORT_SCANNED });
}

static void *working_set_thread(void *userdata) {
    for (;;) {
        take_request(userdata);

        usec_t cpu = clock_usec(CLOCK_THREAD_CPUTIME_ID);
        working_set_scan(userdata);
        usleep(
            (useconds_t) MIN(BACKOFF_FACTOR * (clock_usec(CLOCK_THREAD_CPUTIME_ID) - cpu), USEC_PER_SEC - 1));
    }
    return NULL;
}

int working_set_init(WorkingSetMonitor *m, const ScanSources *sources, ReportQueue *reports) {
    m->sources = *sources;
    m->reports = reports;
    realtime_mutex_init(&m->lock);
    sem_init(&m->requests, false, 0);

    int r = usage_table_init(&m->usage);
    return r < 0 ? r : usage_table_init(&m->thread.next);
}

int working_set_start(WorkingSetMonitor *m) {
    return thread_start(NULL, THREAD_WORKING_SET, working_set_thread, m);
}

static void post_request(WorkingSetMonitor *m) {
    if (!m->requested)
        sem_post(&m->requests);
    m->requested = true;
}

void working_set_request(WorkingSetMonitor *m, bool protecting, Measuring measuring) {
    assert_thread(THREAD_KILLER);
    LOCKED(&m->lock);

    m->protecting = protecting;
    m->measuring = measuring;
    post_request(m);
}

void working_set_refresh(WorkingSetMonitor *m) {
    LOCKED(&m->lock);

    if (m->protecting)
        post_request(m);
}

bool working_set_is_protecting(WorkingSetMonitor *m) {
    LOCKED(&m->lock);

    return m->protecting;
}

WorkingSet working_set_get(WorkingSetMonitor *m) {
    LOCKED(&m->lock);

    return m->working_set;
}

void working_set_get_usage(WorkingSetMonitor *m, UsageTable *ret) {
    pthread_mutex_lock(&m->lock);
    size_t n_processes = m->usage.n_processes, n_cgroups = m->usage.n_cgroups;
    pthread_mutex_unlock(&m->lock);

    /* A new page can take long to find, so it is touched before the killer could be kept waiting. */
    usage_table_touch(ret, n_processes, n_cgroups);

    LOCKED(&m->lock);
    usage_table_copy(ret, &m->usage);
}

void working_set_get_vital_apps(WorkingSetMonitor *m, VitalApps *ret) {
    LOCKED(&m->lock);

    *ret = m->vital;
}
