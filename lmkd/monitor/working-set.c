#include "monitor/working-set.h"

#include "base/sort.h"
#include "base/worker.h"
#include "shared/growth.h"
#include "shared/realtime.h"

/* A process is running if it had a thousandth of a CPU: more than a timer tick now and then takes, and far
 * less than drawing or playing anything. */
#define RUNNING_SHARE 1000
/* Resting this many times as long as a survey took bounds its cost to 5% of a CPU. */
#define REST_FACTOR 20

typedef struct Survey {
    WorkingSet working_set;
    VitalApps vital;
    uint64_t margin, shared_files;
    bool has_swap, may_clear;
    HotPages *hot_pages; /* NULL if they are not to be measured */
} Survey;

/* When the table is full, the smallest makes way for a larger. */
static VitalApp *find_app(VitalApps *vital, const char *cgroup, uint64_t size) {
    VitalApp *smallest = vital->apps;

    FOREACH_ARRAY(app, vital->apps, vital->n) {
        if (streq(app->cgroup, cgroup))
            return app;
        if (app->bytes < smallest->bytes)
            smallest = app;
    }
    if (vital->n < VITAL_APPS_MAX)
        smallest = &vital->apps[vital->n++];
    else if (smallest->bytes >= size)
        return NULL;

    *smallest = (VitalApp){ 0 };
    string_copy(smallest->cgroup, sizeof smallest->cgroup, cgroup);
    return smallest;
}

/* Protection would shelter a job that thrashes, or keep a leak out of swap, at the others' cost. And
 * protected pages are not aged, so if cold ones were among them, hot ones would be evicted in their place. */
static uint64_t worth_protecting(const Survey *survey, const ProcessUsage *p, uint64_t hot, usec_t now) {
    uint64_t bytes = process_usage_footprint(p) - p->swap;

    if (p->sequence != 0)
        return bytes;
    if (hot > 0)
        bytes = saturating_sub(bytes, saturating_sub(p->file, hot + survey->margin));
    if (p->refaulting)
        bytes = MIN(bytes, p->fitted);
    return survey->has_swap && growth_goes_on(p, now) ? saturating_sub(bytes, growth_of(p)) : bytes;
}

static void add_vital(Survey *survey, const ProcessUsage *p, usec_t now) {
    uint64_t hot = survey->hot_pages
                       ? hot_pages_measure(survey->hot_pages, p, now, survey->margin, survey->may_clear)
                       : 0;
    uint64_t bytes = worth_protecting(survey, p, hot, now);
    char cgroup[CGROUP_PATH_MAX];

    /* Up to a margin of each process's files is libraries that all of them share, so that counts once. */
    uint64_t shared = MIN(p->file, survey->margin);
    survey->working_set.vital_file += p->file - MIN(shared, survey->shared_files);
    survey->working_set.vital_read += p->read_set;
    survey->working_set.vital_hot += hot;
    survey->shared_files = MAX(survey->shared_files, shared);
    if (bytes < survey->margin / 4 || proc_read_cgroup(p->pid, cgroup, sizeof cgroup) < 0 ||
        streq(cgroup, "/"))
        return;

    VitalApp *app = find_app(&survey->vital, cgroup, bytes);
    if (!app)
        return;
    app->bytes += bytes + p->page_tables;
    app->anon += p->anon + p->shmem;
    if (bytes > app->largest) {
        app->largest = bytes;
        app->pid = p->pid;
        app->start_time = p->start_time;
    }
}

static bool is_running(const ProcessUsage *p, const UsageTable *now, const UsageTable *before) {
    return p->before == NO_INDEX || (p->cpu_nsec - before->processes[p->before].cpu_nsec) / 1000 >=
                                        (now->time - before->time) / RUNNING_SHARE;
}

/* An app that its manager has declared perceptible counts even while it waits for the user. */
static void sum_working_set(Survey *survey, const UsageTable *now, const UsageTable *before) {
    pid_t self = getpid();

    FOREACH_ARRAY(p, now->processes, now->n_processes) {
        if (p->cgroup == NO_INDEX || p->pid == self)
            continue;

        bool vital = score_is_vital(p->score, process_usage_is_chosen(p, &now->cgroups[p->cgroup]));
        if (!is_running(p, now, before) && !(vital && p->sequence != 0))
            continue;
        survey->working_set.busy_file += p->file;
        if (vital)
            add_vital(survey, p, now->time);
    }
}

static int by_size(const void *a, const void *b) {
    uint64_t x = ((const VitalApp *) a)->bytes, y = ((const VitalApp *) b)->bytes;

    return (x > y) - (x < y);
}

/* Protecting everything protects nothing, so half of RAM is the most, apart from what cannot be
 * reclaimed anyway. The small are served first. */
static void share_out(Survey *survey, uint64_t total) {
    VitalApps *vital = &survey->vital;
    uint64_t left = total / 2;

    sort_in_place(vital->apps, vital->n, sizeof(VitalApp), by_size);
    FOREACH_ARRAY(app, vital->apps, vital->n) {
        uint64_t charged = 0, fixed = survey->has_swap ? 0 : app->anon;

        /* A little over, for its kernel memory; but no more than it has, or its neighbours get the rest. */
        (void) cgroup_read_u64(app->cgroup, "memory.current", &charged);
        app->bytes = MIN(MIN(app->bytes, charged) + survey->margin / 8, left + fixed);
        left -= saturating_sub(app->bytes, fixed);
        survey->working_set.vital_anon += MIN(app->anon, app->bytes);
    }
}

/* Returns whether the main thread has anything to do about it. */
static bool publish(Surveyor *s, Survey *survey) {
    LOCKED(&s->lock);
    bool was_shielding = s->vital.n > 0;
    const UsageTable spare = s->usage;

    s->usage = s->next;
    s->next = spare;
    if (!s->shielding)
        survey->vital.n = 0;
    s->working_set = survey->working_set;
    s->vital = survey->vital;
    return was_shielding || s->vital.n > 0;
}

static void take_request(Surveyor *s) {
    while (sem_wait(&s->requests) < 0)
        continue;

    LOCKED(&s->lock);
    s->requested = false;
}

static bool is_measuring(Surveyor *s) {
    LOCKED(&s->lock);

    return s->measuring;
}

void surveyor_survey(Surveyor *s) {
    MemInfo memory;

    if (meminfo_read(&memory) < 0 || scan_usage(&s->sources, SCAN_SURVEY, &s->usage, &s->next) < 0)
        return;

    Survey survey = { .working_set.mapped = memory.mapped,
                      .margin = s->next.margin,
                      .has_swap = memory.swap_total > 0,
                      .may_clear = hot_pages_have_time(&s->next, &s->usage, memory.free),
                      .hot_pages = is_measuring(s) ? &s->hot_pages : NULL };
    sum_working_set(&survey, &s->next, &s->usage);
    share_out(&survey, memory.total);
    if (publish(s, &survey))
        outbox_post(s->outbox, &(Report){ .kind = REPORT_SHIELD });
}

static void *surveyor_thread(void *userdata) {
    for (;;) {
        take_request(userdata);

        usec_t cpu = clock_usec(CLOCK_THREAD_CPUTIME_ID);
        surveyor_survey(userdata);
        usleep((useconds_t) MIN(REST_FACTOR * (clock_usec(CLOCK_THREAD_CPUTIME_ID) - cpu), USEC_PER_SEC - 1));
    }
    return NULL;
}

int surveyor_init(Surveyor *s, const ScanSources *sources, Outbox *outbox) {
    s->sources = *sources;
    s->outbox = outbox;
    realtime_mutex_init(&s->lock);
    sem_init(&s->requests, false, 0);

    int r = usage_table_init(&s->usage);
    return r < 0 ? r : usage_table_init(&s->next);
}

int surveyor_start(Surveyor *s) {
    pthread_t thread;

    return thread_start(&thread, "surveyor", surveyor_thread, s);
}

void surveyor_request(Surveyor *s, bool shielding, bool measuring) {
    LOCKED(&s->lock);

    s->shielding = shielding;
    s->measuring = measuring;
    if (!s->requested)
        sem_post(&s->requests);
    s->requested = true;
}

WorkingSet surveyor_get_working_set(Surveyor *s) {
    LOCKED(&s->lock);

    return s->working_set;
}

void surveyor_get_usage(Surveyor *s, UsageTable *ret) {
    pthread_mutex_lock(&s->lock);
    size_t n_processes = s->usage.n_processes, n_cgroups = s->usage.n_cgroups;
    pthread_mutex_unlock(&s->lock);

    /* A new page can take long to find, so it is touched before the killer could be kept waiting. */
    usage_table_touch(ret, n_processes, n_cgroups);

    LOCKED(&s->lock);
    usage_table_copy(ret, &s->usage);
}

void surveyor_get_vital_apps(Surveyor *s, VitalApps *ret) {
    LOCKED(&s->lock);

    *ret = s->vital;
}
