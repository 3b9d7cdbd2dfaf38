#include "apps/statistics.h"

#include <sys/resource.h>

#include "base/array.h"
#include "base/log.h"
#include "enforce/usage.h"
#include "kernel/sysmem.h"
#include "statistics/measure.h"
#include "statistics/statistics-store.h"

#define UNITS_MAX 16
/* Of RAM: a smaller unit is left out. */
#define UNIT_SHARE_MIN 64
/* Of its resident size: after a smaller change an app is not measured again. */
#define CHANGE_SHARE 16
/* An app that a worker is stuck on must not make jobs pile up. */
#define JOBS_MAX 64
#define NICE_MEASURING 19

typedef struct SampledApp {
    Measurement measurement;
    uint64_t start_time, resident; /* when it was asked for */
    char name[PROCESS_NAME_MAX], unit[NAME_MAX + 1];
    uid_t uid;
    const State *state, *state_before; /* NULL if undeclared, and if it has not just changed */
} SampledApp;

/* The last measurement of an app or a unit. */
typedef struct LastSample {
    uint64_t id;
    usec_t time;
    const State *state;
    uint64_t resident, pss, swap, anon;
} LastSample;

typedef struct Statistics {
    Limiter *limiter;
    Worker *worker;
    StatisticsStore store;
    sd_event_source *timer;
    LastSample *last;
    size_t n_last;
    unsigned n_jobs;
} Statistics;

typedef struct SampleJob {
    Statistics *statistics;
    SampledApp *subjects;
    size_t n;
    bool of_all;
    usec_t began;
    sd_bus_message *call; /* to answer afterwards, or NULL */
    unsigned hours;
} SampleJob;

static uint64_t id_of(const SampledApp *subject) {
    const Measurement *m = &subject->measurement;

    return m->pid != 0 ? subject->start_time << 22 ^ (uint64_t) m->pid : text_hash(m->cgroup);
}

static LastSample *find_last(const Statistics *s, const SampledApp *subject) {
    uint64_t id = id_of(subject);

    FOREACH_ARRAY(last, s->last, s->n_last)
        if (last->id == id)
            return last;
    return NULL;
}

/* Without a measurement, one is made up from the last, or else from the resident size alone. */
static void add_sample(Statistics *s, const SampledApp *subject) {
    const Measurement *m = &subject->measurement;
    LastSample *last = find_last(s, subject);
    StatisticsKey key = { subject->name, subject->unit, .uid = subject->uid };
    StatisticsSample sample = { m->pss, m->swap, m->anon, m->command };

    if (m->pss == 0 && last)
        sample = (StatisticsSample){ share_of(last->pss, subject->resident, last->resident), last->swap,
                                     last->anon, "" };
    else if (m->pss == 0)
        sample.pss = subject->resident;
    if (sample.pss == 0)
        return;

    if (subject->state_before) {
        key.state = subject->state_before->name;
        statistics_store_add(&s->store, &key, &sample);
    }
    if (m->pss > 0 && last && last->state == subject->state) {
        sample.elapsed = now_usec() - last->time;
        sample.change = (int64_t) (m->pss + m->swap) - (int64_t) (last->pss + last->swap);
    }
    key.state = subject->state ? subject->state->name : STATE_UNDECLARED;
    statistics_store_add(&s->store, &key, &sample);

    if (m->pss > 0 && !last && s->n_last < APPS_MAX + UNITS_MAX)
        last = ARRAY_APPEND(s->last, s->n_last);
    if (m->pss > 0 && last)
        *last =
            (LastSample){ id_of(subject), now_usec(), subject->state, m->resident, m->pss, m->swap, m->anon };
}

/* A scope's name is new with each start. */
static void set_unit(SampledApp *subject, const char *unit) {
    string_copy(subject->unit, sizeof subject->unit, endswith(unit, ".service") ? unit : "");
}

static bool describe_app(DeclaredApp *app, SampledApp *ret) {
    ProcStat stat;

    *ret = (SampledApp){
        .measurement.pid = app->process.pid,
        .start_time = app->process.start_time,
        .resident = app_usage_read(app->cgroup, app->process.pid).resident,
        .uid = app->declared.uid,
        .state = app->declared.state,
        .state_before = app->sampled_state != app->declared.state ? app->sampled_state : NULL,
    };
    if (ret->resident == 0 || proc_read_stat(app->process.pid, &stat) < 0 ||
        process_has_exited(&app->process))
        return false;

    app->sampled_state = app->declared.state;
    string_copy(ret->measurement.cgroup, sizeof ret->measurement.cgroup, app->cgroup ?: "");
    string_copy(ret->name, sizeof ret->name, stat.name);
    set_unit(ret, app->origin_unit);
    return true;
}

static bool is_declared(const char *cgroup, void *userdata) {
    const SampleJob *job = userdata;
    char own[CGROUP_PATH_MAX];

    FOREACH_ARRAY(subject, job->subjects, job->n) {
        const Measurement *m = &subject->measurement;

        if (m->cgroup[0] ? cgroup_contains(cgroup, m->cgroup)
                         : proc_read_cgroup(m->pid, own, sizeof own) >= 0 && cgroup_contains(cgroup, own))
            return true;
    }
    return false;
}

static void add_units(SampleJob *job) {
    Measurement units[UNITS_MAX];
    char unit[NAME_MAX + 1];
    MemInfo memory;
    SampledApp *subject;

    size_t n =
        meminfo_read(&memory) < 0
            ? 0
            : measurement_find_units(units, UNITS_MAX, memory.total / UNIT_SHARE_MIN, is_declared, job);
    FOREACH_ARRAY(m, units, n) {
        measurement_take(m);
        if (m->pss < memory.total / UNIT_SHARE_MIN || !(subject = ARRAY_APPEND(job->subjects, job->n)))
            continue;
        *subject = (SampledApp){ *m, .uid = m->uid };
        string_copy(subject->name, sizeof subject->name, m->name);
        cgroup_unit_name(m->cgroup, unit, sizeof unit);
        set_unit(subject, unit);
    }
}

static int measure(void *userdata) {
    SampleJob *job = userdata;

    (void) setpriority(PRIO_PROCESS, 0, job->call ? 0 : NICE_MEASURING); /* on Linux, only this thread's */
    FOREACH_ARRAY(subject, job->subjects, job->n)
        measurement_take(&subject->measurement);
    if (job->of_all)
        add_units(job);
    return 0;
}

static void forget_older(Statistics *s, usec_t time) {
    size_t n = 0;

    FOREACH_ARRAY(last, s->last, s->n_last)
        if (last->time >= time)
            s->last[n++] = *last;
    s->n_last = n;
}

static void on_measured(int result, void *userdata) {
    _cleanup_free_ SampleJob *job = userdata;
    Statistics *s = job->statistics;

    FOREACH_ARRAY(subject, job->subjects, job->n)
        add_sample(s, subject);
    if (job->of_all)
        forget_older(s, job->began);
    if (job->call && result >= 0)
        result = s->worker ? statistics_store_reply(&s->store, job->hours, job->call) : -ECANCELED;
    if (job->call && result < 0)
        (void) sd_bus_reply_method_errno(job->call, result, NULL);

    s->n_jobs--;
    sd_bus_message_unref(job->call);
    free(job->subjects);
}

/* Takes what the job holds. A job that cannot start ends at once, with estimates. */
static void submit(Statistics *s, const SampleJob *from) {
    SampleJob *job = malloc(sizeof(SampleJob));

    if (!job) {
        sd_bus_message_unref(from->call);
        free(from->subjects);
        return;
    }
    *job = *from;
    job->statistics = s;
    job->began = now_usec();

    uid_t user = job->of_all ? 0 : job->subjects[0].uid;
    int r = s->n_jobs++ < JOBS_MAX || job->call
                ? worker_submit_for(s->worker, user, measure, on_measured, job)
                : -EBUSY;
    if (r < 0) {
        job->of_all = false;
        on_measured(r, job);
    }
}

void statistics_sample(DeclaredApp *app) {
    Statistics *s = app->limiter->statistics;
    SampleJob job = { 0 };
    SampledApp subject;

    if (!describe_app(app, &subject))
        return;

    const LastSample *last = find_last(s, &subject);
    bool is_as_before =
        last && MAX(last->resident, subject.resident) - MIN(last->resident, subject.resident) <
                    last->resident / CHANGE_SHARE;
    if (is_as_before || !ARRAY_APPEND(job.subjects, job.n)) {
        add_sample(s, &subject);
        return;
    }
    job.subjects[0] = subject;
    submit(s, &job);
}

static void sample_all(Statistics *s, sd_bus_message *call, unsigned hours) {
    SampleJob job = { .of_all = true, .call = sd_bus_message_ref(call), .hours = hours };
    SampledApp subject, *place;

    FOREACH_ARRAY(app, s->limiter->apps, s->limiter->n_apps)
        if (describe_app(*app, &subject) && (place = ARRAY_APPEND(job.subjects, job.n)))
            *place = subject;
    submit(s, &job);
}

int statistics_reply(Limiter *limiter, unsigned hours, sd_bus_message *call) {
    if (limiter->statistics->n_jobs >= 2 * JOBS_MAX)
        return -EBUSY;
    sample_all(limiter->statistics, call, hours);
    return 1;
}

static int on_time(sd_event_source *source, usec_t now, void *userdata) {
    Statistics *s = userdata;

    sample_all(s, NULL, 0);
    statistics_schedule(s->limiter);
    return 0;
}

void statistics_schedule(Limiter *limiter) {
    usec_t interval = (usec_t) limiter->settings.procstats_interval_secs * USEC_PER_SEC;

    int r = timer_set(limiter->daemon->event, &limiter->statistics->timer,
                      interval > 0 ? now_usec() + interval : USEC_INFINITY, on_time, limiter->statistics);
    if (r < 0)
        log_warning_errno(r, "Cannot schedule the next sample for the statistics: %m");
}

int statistics_start(Limiter *limiter) {
    Statistics *s = limiter->statistics = calloc(1, sizeof(Statistics));

    if (!s)
        return -ENOMEM;
    s->limiter = limiter;

    int r = worker_new(limiter->daemon->event, 1, &s->worker);
    if (r >= 0)
        r = statistics_store_open(&s->store, s->worker, limiter->options.dry_run);
    if (r >= 0)
        statistics_schedule(limiter);
    return r;
}

void statistics_done(Limiter *limiter) {
    _cleanup_free_ Statistics *s = TAKE_PTR(limiter->statistics);

    if (!s)
        return;
    sd_event_source_disable_unref(s->timer);
    worker_free(TAKE_PTR(s->worker));
    statistics_store_close(&s->store);
    free(s->last);
}
