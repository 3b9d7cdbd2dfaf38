#include "kill/killer.h"

#include <sys/eventfd.h>

#include "base/constants.h"
#include "base/log.h"
#include "kill/grace.h"
#include "kill/runaway.h"
#include "kill/watchdog.h"
#include "monitor/sampler.h"
#include "policy/policy.h"
#include "shared/realtime.h"

/* A search reads a file for every process, at real-time priority. Waiting for many times its length
 * bounds what fruitless ones take from the apps. */
#define BACKOFF_MIN (100 * USEC_PER_MSEC)
#define BACKOFF_FACTOR 10
/* A dry run frees nothing, and would log the same line at every poll. */
#define BACKOFF_DRY_RUN (2 * USEC_PER_SEC)
#define WARNING_INTERVAL (30 * USEC_PER_SEC)
#define RETRY_INTERVAL (100 * USEC_PER_MSEC)

typedef struct Killer {
    CrossThread *shared;
    PressureEvents events;
    Sampler sampler;
    Policy policy;
    Selector selector;
    Grace grace;
    Runaway runaway;
    Watchdog *watchdog;
    sem_t prefaulted;
    int priority_error; /* set before that */

    Level reported_level;
    usec_t next_look;
    Wakeups wakeups;
    usec_t last_event, last_wakeup;

    /* After a search that killed nobody, none is made for a while that reaches no further. */
    usec_t backoff_until;
    int backoff_urgency;
    usec_t last_warning;
} Killer;

static void report_ratelimited(Killer *k, const Report *report) {
    if (rate_limit_pass(&k->last_warning, now_usec(), WARNING_INTERVAL))
        report_queue_post(&k->shared->reports, report);
}

/* Lower for a verdict that may find a victim where another found none. */
static int verdict_urgency(const Verdict *verdict) {
    return 2 * verdict->min_score - (verdict->harm != HARM_NONE || verdict->focus_at_risk);
}

static void back_off(Killer *k, int urgency, usec_t length) {
    k->backoff_until = now_usec() + length;
    k->backoff_urgency = urgency;
}

/* Returns whether the verdict has been dealt with, by a kill or by something in its place. */
static bool kill_selection(Killer *k, Selection *selection, const Verdict *verdict) {
    const Settings *settings = &k->policy.settings;

    if (k->shared->dry_run) {
        back_off(k, INT_MIN, BACKOFF_DRY_RUN);
        return selector_kill(&k->selector, selection, verdict);
    }

    if (k->shared->hook.run != 0) {
        uint64_t freed = kill_hook_ask(&k->shared->hook, &selection->victim, verdict,
                                       (usec_t) settings->before_kill_hook_timeout_ms * USEC_PER_MSEC);
        int score = selection->victim.score;

        if (freed > 0) {
            selection->weight = freed;
            selector_report(&k->selector, REPORT_HOOK_FREED, selection, verdict);
            return true;
        }
        /* The hook has taken time, in which the app may have come to the front. */
        if (selector_inspect(&k->selector, &selection->process, &selection->victim) < 0 ||
            selection->victim.score < score)
            return true;
    }

    if (settings->term_grace_ms > 0 && !verdict->urgent &&
        grace_begin(&k->grace, &k->selector, selection, verdict,
                    (usec_t) settings->term_grace_ms * USEC_PER_MSEC))
        return true;

    if (!selector_kill(&k->selector, selection, verdict))
        return false;
    policy_note_kill(&k->policy, verdict, now_usec());
    runaway_note_kill(&k->runaway, &k->selector.candidates.ranking, selection->weight);
    return true;
}

static bool kill_first_candidate(Killer *k, const Verdict *verdict, usec_t start) {
    _cleanup_(selection_done) Selection selection = SELECTION_NULL;
    const Ranking *ranking = &k->selector.candidates.ranking;

    if (selector_begin(&k->selector, &k->policy.settings, verdict_reach(verdict)) < 0)
        return false;

    const App *runaway = k->policy.settings.runaway_first ? runaway_find(&k->runaway, ranking) : NULL;
    if (runaway && blame_allows(ranking, runaway, verdict) &&
        selector_take(&k->selector, runaway, &selection) && kill_selection(k, &selection, verdict))
        return true;

    while (selector_next_worthwhile(&k->selector, verdict, &selection)) {
        selection.choice_usec = now_usec() - start;
        if (kill_selection(k, &selection, verdict))
            return true;
    }
    return false;
}

static void search_and_kill(Killer *k, const Verdict *verdict, uint64_t margin) {
    _cleanup_(selection_done) Selection selection = SELECTION_NULL;
    usec_t start = now_usec(), cpu = clock_usec(CLOCK_THREAD_CPUTIME_ID);

    while (selector_next_pending(&k->selector, margin / 2, &selection))
        if (selector_kill(&k->selector, &selection, verdict)) {
            policy_note_kill(&k->policy, verdict, now_usec());
            return;
        }

    if (kill_first_candidate(k, verdict, start))
        return;

    /* That a mild rule finds nobody in its reach is routine. */
    if (verdict->min_score <= 0 || k->policy.settings.debug ||
        (verdict->harm != HARM_NONE && blame_find_hurt(&k->selector.candidates.ranking))) {
        const Report report = selector_describe_failure(&k->selector, verdict);

        report_ratelimited(k, &report);
    }
    back_off(k, verdict_urgency(verdict),
             MAX(BACKOFF_MIN, BACKOFF_FACTOR * (clock_usec(CLOCK_THREAD_CPUTIME_ID) - cpu)));
}

static void act(Killer *k, const Verdict *verdict, const MemorySample *sample) {
    if (grace_is_running(&k->grace)) {
        if (grace_advance(&k->grace, &k->selector, verdict->urgent))
            policy_note_kill(&k->policy, &k->grace.verdict, now_usec());
        return;
    }

    if (verdict->reason == KILL_NONE)
        kill_hook_reset(&k->shared->hook);
    else if (verdict_reach(verdict) <= SCORE_MAX &&
             (sample->time >= k->backoff_until || verdict_urgency(verdict) < k->backoff_urgency))
        search_and_kill(k, verdict, memory_margin(sample->memory.total));
}

static Measuring choose_measuring(const Killer *k) {
    const Settings *settings = &k->policy.settings;

    if (!settings->protect_foreground || !settings->predict || k->shared->dry_run)
        return MEASURING_NONE;
    return k->policy.forecast.measuring ? MEASURING_VITAL : MEASURING_FOCUSED;
}

static void count_wakeup(Killer *k, Level event) {
    usec_t now = now_usec();

    if (event != LEVEL_NONE || k->last_event == 0) {
        k->last_event = now;
        k->wakeups = (Wakeups){ 0 };
    } else
        k->wakeups.n_since_event++;
    k->wakeups.since_event = now - k->last_event;
    k->wakeups.since_previous = k->last_wakeup != 0 ? now - k->last_wakeup : 0;
    k->last_wakeup = now;
}

static void run_once(Killer *k, Level event) {
    CrossThread *shared = k->shared;
    MemorySample sample;
    const char *file;

    count_wakeup(k, event);
    dying_refresh(&shared->dying, &shared->reports);
    const DyingSummary dying = dying_summarize(&shared->dying);

    /* Both come before any return: their descriptors stay readable until they are dealt with. */
    const ReclaimTrace trace = k->events.tracer ? tracer_read(k->events.tracer) : (ReclaimTrace){ 0 };
    if (grace_is_running(&k->grace) && grace_advance(&k->grace, &k->selector, false)) {
        policy_note_kill(&k->policy, &k->grace.verdict, now_usec());
        k->next_look = 0;
        return;
    }

    k->next_look =
        k->events.source == SOURCE_NONE ? dying.deadline : dying_wait_until(&dying, &k->policy.settings);
    if (k->next_look > now_usec()) {
        k->wakeups.skipped++;
        return;
    }

    int r = sampler_read(&k->sampler, &sample, &file);
    if (r < 0) {
        report_ratelimited(k, &(Report){ .kind = REPORT_BAD_SAMPLE, .file = file, .error = r });
        k->next_look = now_usec() + RETRY_INTERVAL;
        return;
    }
    sample.source = k->events.source;
    sample.event = event;
    sample.trace = trace;
    sample.has_reclaim_event = pressure_events_signal_reclaim(&k->events);
    sample.working_set = working_set_get(&shared->working_set);
    sample.dying = dying.bytes;

    Verdict verdict = policy_decide(&k->policy, &sample);
    verdict.figures.wakeups = k->wakeups;
    act(k, &verdict, &sample);
    shared->headroom_kib = (unsigned long) (verdict.figures.headroom / KIB);
    if (k->policy.forecast.wants_scan)
        working_set_request(&shared->working_set, k->policy.forecast.protecting, choose_measuring(k));
    k->next_look = MIN(k->policy.next_look, MIN(dying.deadline, k->grace.deadline));

    if (k->policy.pressure.level != k->reported_level) {
        k->reported_level = k->policy.pressure.level;
        report_queue_post(&shared->reports, &(Report){ .kind = REPORT_PRESSURE, .level = k->reported_level });
    }
}

static void take_updates(Killer *k) {
    eventfd_t count;
    PressureEvents next;

    (void) eventfd_read(k->shared->wake_fd, &count);
    cross_thread_get_settings(k->shared, &k->policy.settings, &k->policy.minfree);
    if (cross_thread_take_events(k->shared, &next)) {
        pressure_events_close(&k->events);
        k->events = next;
    }
}

/* Returns the level of the kernel's event, if that is what ended the sleep. */
static Level sleep_until_needed(Killer *k) {
    enum {
        WAKE = PRESSURE_EVENT_FDS,
        GRACE,
        DYING
    };
    struct pollfd fds[DYING + DYING_MAX];

    pressure_events_prepare(&k->events, fds);
    fds[WAKE] = (struct pollfd){ .fd = k->shared->wake_fd, .events = POLLIN };
    fds[GRACE] = (struct pollfd){ .fd = k->grace.selection.process.fd, .events = POLLIN };
    size_t n = DYING + dying_prepare(&k->shared->dying, fds + DYING);

    usec_t left = saturating_sub(k->next_look, now_usec());
    watchdog_expect(k->watchdog, k->next_look);
    int ready = poll(fds, n, k->next_look == USEC_INFINITY ? -1 : (int) howmany(left, USEC_PER_MSEC));
    watchdog_expect(k->watchdog, now_usec());
    if (ready <= 0)
        return LEVEL_NONE;

    Level event = pressure_events_dispatch(&k->events, fds);
    if (fds[WAKE].revents)
        take_updates(k);
    return event;
}

static void *killer_thread(void *userdata) {
    Killer *k = userdata;

    k->priority_error = realtime_set_priority(PRIORITY_KILLER);
    realtime_touch_stack();
    take_updates(k);
    selector_prefault(&k->selector, &k->policy.settings);
    sem_post(&k->prefaulted);

    for (;;)
        run_once(k, sleep_until_needed(k));
    return NULL;
}

int killer_start(CrossThread *shared) {
    static Killer killer;
    Killer *k = &killer;

    k->shared = shared;
    k->events = PRESSURE_EVENTS_NULL;
    k->grace = GRACE_NULL;
    sem_init(&k->prefaulted, false, 0);

    int r = realtime_lock_memory();
    if (r < 0)
        log_warning_errno(r, "Cannot lock memory, so a kill may have to wait for the disk: %m");

    r = sampler_open(&k->sampler);
    if (r < 0)
        return log_error_errno(r, "Cannot open the memory files in /proc: %m");
    r = selector_init(&k->selector, shared, THREAD_KILLER);
    if (r < 0)
        return log_error_errno(r, "Cannot reserve the killer's table of candidates: %m");
    r = working_set_start(&shared->working_set);
    if (r < 0)
        return log_error_errno(r, "Cannot start the working-set thread: %m");
    r = reaper_start(&shared->reaper);
    if (r < 0)
        return log_error_errno(r, "Cannot start the reaper threads: %m");
    r = watchdog_start(shared, &k->watchdog);
    if (r < 0)
        return log_error_errno(r, "Cannot start the watchdog thread: %m");
    r = thread_start(NULL, THREAD_KILLER, killer_thread, k);
    if (r < 0)
        return log_error_errno(r, "Cannot start the killer thread: %m");

    while (sem_wait(&k->prefaulted) < 0)
        continue;
    if (k->priority_error < 0)
        log_warning_errno(k->priority_error,
                          "Cannot run at real-time priority, so the kill path takes the best nice value: %m");
    return 0;
}
