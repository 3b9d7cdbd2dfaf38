#include "kill/killer.h"

#include <sys/eventfd.h>

#include "base/constants.h"
#include "base/log.h"
#include "base/worker.h"
#include "shared/realtime.h"

/* A search reads a file for every process, at real-time priority. Resting for many times its length
 * bounds what fruitless ones take from the apps. */
#define REST_MIN (100 * USEC_PER_MSEC)
#define REST_FACTOR 10
/* A dry run frees nothing, and would log the same line at every poll. */
#define REST_DRY_RUN (2 * USEC_PER_SEC)
#define COMPLAINT_INTERVAL (30 * USEC_PER_SEC)
#define RETRY_INTERVAL (100 * USEC_PER_MSEC)

static void complain(Killer *k, const Report *report) {
    if (rate_limit_pass(&k->last_complaint, now_usec(), COMPLAINT_INTERVAL))
        outbox_post(&k->shared->outbox, report);
}

/* Lower for a verdict that may find a victim where another found none. */
static int verdict_urgency(const Verdict *verdict) {
    return 2 * verdict->min_score - (verdict->strain != STRAIN_NONE);
}

static void rest(Killer *k, int urgency, usec_t length) {
    k->rest_until = now_usec() + length;
    k->rest_urgency = urgency;
}

/* Returns whether the verdict has been dealt with, by a kill or by something in its place. */
static bool strike(Killer *k, Quarry *quarry, const Verdict *verdict) {
    const Settings *settings = &k->policy.settings;

    if (k->shared->dry_run) {
        rest(k, INT_MIN, REST_DRY_RUN);
        return hunter_kill(&k->hunter, quarry, verdict);
    }

    if (k->shared->hook.run != 0) {
        uint64_t freed = kill_hook_ask(&k->shared->hook, &quarry->victim, verdict,
                                       (usec_t) settings->before_kill_hook_timeout_ms * USEC_PER_MSEC);
        int score = quarry->victim.score;

        if (freed > 0) {
            quarry->weight = freed;
            hunter_report(&k->hunter, REPORT_REPRIEVE, quarry, verdict);
            return true;
        }
        /* The hook has taken time, in which the app may have come to the front. */
        if (hunter_inspect(&k->hunter, &quarry->process, &quarry->victim) < 0 || quarry->victim.score < score)
            return true;
    }

    if (settings->term_grace_ms > 0 && !verdict->urgent &&
        grace_begin(&k->grace, &k->hunter, quarry, verdict, (usec_t) settings->term_grace_ms * USEC_PER_MSEC))
        return true;

    if (!hunter_kill(&k->hunter, quarry, verdict))
        return false;
    policy_note_kill(&k->policy, verdict, now_usec());
    runaway_note_kill(&k->runaway, &k->hunter.census.ranking, quarry->weight);
    return true;
}

static bool strike_first_in_line(Killer *k, const Verdict *verdict, usec_t start) {
    _cleanup_(quarry_done) Quarry quarry = QUARRY_NULL;
    const Ranking *ranking = &k->hunter.census.ranking;

    if (hunter_begin(&k->hunter, &k->policy.settings, verdict_reach(verdict)) < 0)
        return false;

    const App *runaway = k->policy.settings.runaway_first ? runaway_find(&k->runaway, ranking) : NULL;
    if (runaway && blame_allows(ranking, runaway, verdict) && hunter_take(&k->hunter, runaway, &quarry) &&
        strike(k, &quarry, verdict))
        return true;

    while (hunter_next_worthwhile(&k->hunter, verdict, &quarry)) {
        quarry.choice_usec = now_usec() - start;
        if (strike(k, &quarry, verdict))
            return true;
    }
    return false;
}

static void hunt(Killer *k, const Verdict *verdict, uint64_t margin) {
    _cleanup_(quarry_done) Quarry quarry = QUARRY_NULL;
    usec_t start = now_usec(), cpu = clock_usec(CLOCK_THREAD_CPUTIME_ID);

    while (hunter_next_condemned(&k->hunter, margin / 2, &quarry))
        if (hunter_kill(&k->hunter, &quarry, verdict)) {
            policy_note_kill(&k->policy, verdict, now_usec());
            return;
        }

    if (strike_first_in_line(k, verdict, start))
        return;

    /* That a mild rule finds nobody in its reach is routine. */
    if (verdict->min_score <= 0 || k->policy.settings.debug ||
        (verdict->strain != STRAIN_NONE && blame_find_hurt(&k->hunter.census.ranking))) {
        const Report report = hunter_describe_failure(&k->hunter, verdict);

        complain(k, &report);
    }
    rest(k, verdict_urgency(verdict),
         MAX(REST_MIN, REST_FACTOR * (clock_usec(CLOCK_THREAD_CPUTIME_ID) - cpu)));
}

static void act(Killer *k, const Verdict *verdict, const MemorySample *sample) {
    if (grace_is_running(&k->grace)) {
        if (grace_advance(&k->grace, &k->hunter, verdict->urgent))
            policy_note_kill(&k->policy, &k->grace.verdict, now_usec());
        return;
    }

    if (verdict->reason == KILL_NONE)
        kill_hook_trust(&k->shared->hook);
    else if (verdict_reach(verdict) <= SCORE_MAX &&
             (sample->time >= k->rest_until || verdict_urgency(verdict) < k->rest_urgency))
        hunt(k, verdict, memory_margin(sample->memory.total));
}

static void pass(Killer *k, Level event) {
    Shared *shared = k->shared;
    MemorySample sample;
    const char *file;

    dying_refresh(&shared->dying, &shared->outbox);
    const DyingSummary dying = dying_summarize(&shared->dying);

    /* Both come before any return: their descriptors stay readable until they are dealt with. */
    const ReclaimTrace trace = k->monitor.tracer ? tracer_read(k->monitor.tracer) : (ReclaimTrace){ 0 };
    if (grace_is_running(&k->grace) && grace_advance(&k->grace, &k->hunter, false)) {
        policy_note_kill(&k->policy, &k->grace.verdict, now_usec());
        k->next_look = 0;
        return;
    }

    k->next_look =
        k->monitor.source == SOURCE_NONE ? dying.deadline : dying_wait_until(&dying, &k->policy.settings);
    if (k->next_look > now_usec())
        return;

    int r = sensor_read(&k->sensor, &sample, &file);
    if (r < 0) {
        complain(k, &(Report){ .kind = REPORT_BAD_SAMPLE, .file = file, .error = r });
        k->next_look = now_usec() + RETRY_INTERVAL;
        return;
    }
    sample.source = k->monitor.source;
    sample.event = event;
    sample.trace = trace;
    sample.has_tripwire = monitor_tells_of_reclaim(&k->monitor);
    sample.working_set = surveyor_get_working_set(&shared->surveyor);
    sample.dying = dying.bytes;

    const Verdict verdict = policy_decide(&k->policy, &sample);
    act(k, &verdict, &sample);
    shared_set_headroom(shared, verdict.figures.headroom);
    if (k->policy.forecast.wants_survey)
        surveyor_request(&shared->surveyor, k->policy.forecast.shielding,
                         k->policy.forecast.measuring && k->policy.settings.protect_foreground &&
                             !shared->dry_run);
    k->next_look = MIN(k->policy.next_look, MIN(dying.deadline, k->grace.deadline));

    if (k->policy.pressure.level != k->reported_level) {
        k->reported_level = k->policy.pressure.level;
        outbox_post(&shared->outbox, &(Report){ .kind = REPORT_PRESSURE, .level = k->reported_level });
    }
}

static void take_orders(Killer *k) {
    eventfd_t count;
    Monitor next;

    (void) eventfd_read(k->shared->wake_fd, &count);
    shared_get_settings(k->shared, &k->policy.settings, &k->policy.minfree);
    if (shared_take_monitor(k->shared, &next)) {
        monitor_close(&k->monitor);
        k->monitor = next;
    }
}

/* Returns the level of the kernel's event, if that is what ended the sleep. */
static Level sleep_until_needed(Killer *k) {
    enum {
        WAKE = MONITOR_FDS,
        GRACE,
        DYING
    };
    struct pollfd fds[DYING + DYING_MAX];

    monitor_prepare(&k->monitor, fds);
    fds[WAKE] = (struct pollfd){ .fd = k->shared->wake_fd, .events = POLLIN };
    fds[GRACE] = (struct pollfd){ .fd = k->grace.quarry.process.fd, .events = POLLIN };
    size_t n = DYING + dying_prepare(&k->shared->dying, fds + DYING);

    usec_t left = saturating_sub(k->next_look, now_usec());
    watchdog_expect(&k->watchdog, k->next_look);
    int ready = poll(fds, n, k->next_look == USEC_INFINITY ? -1 : (int) howmany(left, USEC_PER_MSEC));
    watchdog_expect(&k->watchdog, now_usec());
    if (ready <= 0)
        return LEVEL_NONE;

    Level event = monitor_dispatch(&k->monitor, fds);
    if (fds[WAKE].revents)
        take_orders(k);
    return event;
}

static void *killer_thread(void *userdata) {
    Killer *k = userdata;

    k->priority_error = realtime_set_priority(PRIORITY_KILLER);
    realtime_touch_stack();
    take_orders(k);
    hunter_rehearse(&k->hunter, &k->policy.settings);
    sem_post(&k->rehearsed);

    for (;;)
        pass(k, sleep_until_needed(k));
    return NULL;
}

int killer_start(Killer *k, Shared *shared) {
    int r;

    k->shared = shared;
    k->monitor = MONITOR_NULL;
    k->grace = GRACE_NULL;
    sem_init(&k->rehearsed, false, 0);

    r = realtime_lock_memory();
    if (r < 0)
        log_warning_errno(r, "Cannot lock memory, so a kill may have to wait for the disk: %m");

    if ((r = sensor_open(&k->sensor)) < 0)
        return log_error_errno(r, "Cannot open the memory files in /proc: %m");
    if ((r = hunter_init(&k->hunter, shared, SCAN_URGENT)) < 0 ||
        (r = watchdog_start(&k->watchdog, shared)) < 0 ||
        (r = thread_start(&k->thread, "killer", killer_thread, k)) < 0)
        return log_error_errno(r, "Cannot start the killer: %m");

    while (sem_wait(&k->rehearsed) < 0)
        continue;
    if (k->priority_error < 0)
        log_warning_errno(k->priority_error,
                          "Cannot run at real-time priority, so the kill path takes the best nice value: %m");
    return 0;
}
