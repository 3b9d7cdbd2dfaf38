#include "killer/killer.h"

#include <sys/eventfd.h>

#include "base/constants.h"
#include "base/log.h"
#include "exchange/realtime.h"
#include "kernel/score-mark.h"
#include "killer/watchdog.h"
#include "policy/dry-run.h"
#include "victim/grace.h"
#include "victim/mark.h"

/* A dry run frees nothing, and would scan at every look. */
#define DRY_RUN_INTERVAL (2 * USEC_PER_SEC)
#define WARNING_INTERVAL (30 * USEC_PER_SEC)

typedef struct Killer {
    CrossThread *shared;
    PressureEvents events;
    Selector selector;
    Grace grace;
    Watchdog *watchdog;
    sem_t prefaulted;
    int priority_error; /* set before that */

    Level reported_level;
    VictimMark mark;
    DryRun dry_run;
    uint64_t oom_kills;
    usec_t next_look, dry_run_until, last_warning;
    Wakeups wakeups;
    usec_t last_event, last_wakeup;
} Killer;

static void report_ratelimited(Killer *k, const Report *report) {
    if (rate_limit_pass(&k->last_warning, now_usec(), WARNING_INTERVAL))
        report_queue_post(&k->shared->reports, report);
}

/* app is NULL for a victim that the last decision did not choose. */
static void note_kill(Killer *k, const Verdict *verdict, const App *app) {
    recorder_note_kill(&k->shared->recorder, &k->selector.policy, verdict, &k->selector.candidates.apps, app,
                       now_usec());
    k->next_look = MIN(k->next_look, now_usec() + k->selector.policy.params->look_min);
}

/* Returns whether the verdict has been dealt with, by a kill or by something in its place. */
static bool kill_selection(Killer *k, const App *app, Selection *selection, const Verdict *verdict) {
    const Settings *settings = &k->selector.policy.settings;

    if (k->shared->dry_run) {
        k->dry_run_until = now_usec() + DRY_RUN_INTERVAL;
        return dry_run_has_reported(&k->dry_run, &k->selector.candidates.apps, app) ||
               selector_kill(&k->selector, selection, verdict);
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

    bool has_grace = settings->term_grace_ms > 0 && !verdict->urgent &&
                     grace_begin(&k->grace, &k->selector, selection, verdict,
                                 (usec_t) settings->term_grace_ms * USEC_PER_MSEC);
    if (!has_grace && !selector_kill(&k->selector, selection, verdict))
        return false;
    note_kill(k, verdict, app);
    return true;
}

/* If the victim has gone by itself, or cannot be killed, the next look decides anew. */
static void kill_victim(Killer *k, usec_t start) {
    _cleanup_(selection_done) Selection selection = SELECTION_NULL;
    Selector *s = &k->selector;
    const App *app = s->decision.choice.victim;

    int r = selector_take(s, app, &selection);
    selection.choice_usec = now_usec() - start;
    if (r != -ESRCH && (r < 0 || !kill_selection(k, app, &selection, &s->decision.verdict)))
        recorder_note_refusal(&k->shared->recorder, &s->policy, &s->candidates.apps, app, now_usec());
    k->next_look = MIN(k->next_look, now_usec() + s->policy.params->look_min);
}

static bool kill_pending(Killer *k) {
    if (!selector_kill_pending(&k->selector))
        return false;
    note_kill(k, &k->selector.decision.verdict, NULL);
    return true;
}

/* That a rule for expendable apps finds none is routine, unless nobody could die if memory ran out. */
static void report_no_victim(Killer *k) {
    const Decision *d = &k->selector.decision;

    if (d->verdict.min_score <= 0 || k->selector.policy.settings.debug ||
        (d->verdict.reason == KILL_LOW_AVAILABLE && !d->choice.next)) {
        const Report report = selector_describe_failure(&k->selector);

        report_ratelimited(k, &report);
    }
}

/* The sample comes last, so that a fresh snapshot cannot have a shortage that ended during its scan. */
static bool decide(Killer *k, PolicySnapshot *snapshot, Level event, ReclaimTrace trace) {
    MemorySample *sample = &snapshot->sample;
    Selector *s = &k->selector;
    const char *file;

    int r = sampler_read(&s->sampler, sample, &file);
    if (r < 0) {
        report_ratelimited(k, &(Report){ .kind = REPORT_BAD_SAMPLE, .file = file, .error = r });
        k->next_look = now_usec() + s->policy.params->scan_min;
        return false;
    }
    sample->source = k->events.source;
    sample->event = event;
    sample->trace = trace;
    sample->has_reclaim_event = pressure_events_signal_reclaim(&k->events);
    sample->dying = dying_summarize(&k->shared->dying).bytes;
    if (sample->counters.oom_kills != k->oom_kills)
        report_queue_post(&k->shared->reports, &(Report){ .kind = REPORT_OOM_KILL });
    k->oom_kills = sample->counters.oom_kills;

    s->decision = recorder_decide(&k->shared->recorder, &s->policy, snapshot, &s->candidates.apps);
    s->decision.verdict.figures.wakeups = k->wakeups;
    k->next_look = s->decision.next_look;
    dry_run_follow(&k->dry_run, &s->decision, s->policy.params, sample->time);
    if (s->decision.protecting || s->decision.is_short)
        watchdog_rehearse(k->watchdog);
    if (s->decision.wants_scan)
        candidates_request(&s->candidates, s->decision.protecting && !k->shared->dry_run &&
                                               s->policy.settings.protect_foreground);
    return true;
}

static void decide_and_act(Killer *k, Level event, ReclaimTrace trace) {
    PolicySnapshot snapshot = { .usage = &k->selector.candidates.usage,
                                .mark_is_lost = mark_is_lost(&k->mark) };
    const Decision *d = &k->selector.decision;
    usec_t start = now_usec();

    candidates_catch_up(&k->selector.candidates);
    if (!decide(k, &snapshot, event, trace))
        return;

    if (grace_is_running(&k->grace)) {
        if (grace_advance(&k->grace, &k->selector, d->verdict.urgent))
            note_kill(k, &k->grace.verdict, NULL);
        return;
    }
    if (d->verdict.reason == KILL_NONE)
        kill_hook_reset(&k->shared->hook);
    else if (kill_pending(k))
        return;

    bool overdue = (d->protecting || d->is_short) && candidates_are_overdue(&k->selector.candidates, start);
    snapshot.fresh = (d->needs_fresh || overdue) && start >= k->dry_run_until &&
                     candidates_scan(&k->selector.candidates) >= 0;
    /* The verdict, or another daemon's decision, may have come only during the scan. */
    if (snapshot.fresh && (!decide(k, &snapshot, LEVEL_NONE, trace) || kill_pending(k)))
        return;

    if (d->choice.victim) {
        kill_victim(k, start);
        return;
    }
    mark_update(&k->mark, &k->selector, snapshot.fresh);
    if (snapshot.fresh && d->verdict.reason != KILL_NONE)
        report_no_victim(k);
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
    const Selector *s = &k->selector;

    count_wakeup(k, event);
    dying_refresh(&shared->dying, &shared->reports);
    const DyingSummary dying = dying_summarize(&shared->dying);

    /* Both come before any return: their descriptors stay readable until they are dealt with. */
    const ReclaimTrace trace = k->events.tracer ? tracer_read(k->events.tracer) : (ReclaimTrace){ 0 };
    if (grace_is_running(&k->grace) && grace_advance(&k->grace, &k->selector, false)) {
        note_kill(k, &k->grace.verdict, NULL);
        return;
    }

    k->next_look =
        k->events.source == SOURCE_NONE ? dying.deadline : dying_wait_until(&dying, &s->policy.settings);
    if (k->next_look > now_usec()) {
        k->wakeups.skipped++;
        return;
    }

    decide_and_act(k, event, trace);
    k->next_look = MIN(k->next_look, MIN(dying.deadline, k->grace.deadline));
    shared->headroom_kib = (unsigned long) (s->decision.verdict.figures.headroom / KIB);

    if (s->policy.state.pressure.level != k->reported_level) {
        k->reported_level = s->policy.state.pressure.level;
        report_queue_post(&shared->reports, &(Report){ .kind = REPORT_PRESSURE, .level = k->reported_level });
    }
}

static void take_updates(Killer *k) {
    eventfd_t count;
    PressureEvents next;

    (void) eventfd_read(k->shared->wake_fd, &count);
    cross_thread_get_policy(k->shared, &k->selector.policy);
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
    watchdog_set_killer(k->watchdog, pthread_self());
    selector_prefault(&k->selector);
    take_updates(k);
    sem_post(&k->prefaulted);

    for (;;) {
        run_once(k, sleep_until_needed(k));
        cross_thread_set_policy_state(k->shared, &k->selector.policy.state);
    }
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

    r = shared->dry_run ? 0 : score_mark_open();
    if (r < 0)
        log_warning_errno(
            r, "Cannot keep a record of the mark, so the kernel's killer will choose by itself: %m");

    r = selector_init(&k->selector, shared, THREAD_KILLER);
    if (r < 0)
        return log_error_errno(r,
                               "Cannot open the memory files in /proc, or reserve the killer's tables: %m");
    r = scanner_start(&shared->scanner);
    if (r < 0)
        return log_error_errno(r, "Cannot start the working-set thread: %m");
    r = swap_reader_start(&shared->swap);
    if (r < 0)
        return log_error_errno(r, "Cannot start the swap thread: %m");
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
