#include "run.h"

#include <err.h>

#include "config/load.h"
#include "policy/usage/working-set.h"
#include "sense.h"

/* From a look to the signal. */
#define KILL_LATENCY 0.03
/* The kernel's triggers are judged over such a window, and fire once in each. */
#define PSI_WINDOW 1.0
#define QUIET_TIME 4.0

typedef struct Daemon {
    Policy policy;
    Apps apps;
    UsageTable background[2], own[2]; /* the latest is the first of each */
    bool wants_scan, protecting;
    usec_t next_look, next_scan;
    int victim;
    double kill_at;
    double window_start, window_some, window_full;
    int window_event;
    Recorder *recorder;
} Daemon;

static void daemon_reset(Daemon *m, const Device *d, const Setup *setup) {
    UsageTable *tables[] = { &m->background[0], &m->background[1], &m->own[0], &m->own[1] };
    static Settings settings;

    if (!m->apps.apps &&
        (apps_init(&m->apps) < 0 || settings_resolve(&settings, &(KeyValues){ 0 }, &(Problem){ 0 }) < 0))
        errx(EXIT_FAILURE, "cannot set up the policy");
    FOREACH_ARRAY(t, tables, ELEMENTSOF(tables)) {
        if (!(*t)->processes && usage_table_init(*t) < 0)
            errx(EXIT_FAILURE, "cannot reserve a table");
        **t = (UsageTable){ (*t)->processes, (*t)->cgroups };
    }
    *m = (Daemon){
        { setup->params, settings, minfree_defaults(to_bytes(d->total), true), .disabled = setup->disabled },
        m->apps,
        { m->background[0], m->background[1] },
        { m->own[0], m->own[1] },
        .victim = NO_TASK,
        .window_event = -1,
        .recorder = setup->recorder,
    };
}

static void scan(const Daemon *m, const Device *d, bool measures, UsageTable tables[static 2]) {
    const UsageTable before = tables[0];

    sense_usage(d, m->policy.params, &m->policy.settings, measures, &before, &tables[1]);
    tables[0] = tables[1];
    tables[1] = before;
}

static void scan_in_background(Daemon *m, Device *d) {
    const UsageTable *usage = m->background;

    scan(m, d, m->protecting, m->background);
    usage_table_copy(m->own, usage);
    m->wants_scan = false;
    m->next_scan = schedule_rest(m->policy.params, m->next_scan, usage->time, usage->cost);
    FOREACH_LIVE(p, usage)
        d->tasks[p->pid - FIRST_PID].protected =
            m->protecting && to_bytes(d->tasks[p->pid - FIRST_PID].cached) <=
                                 working_set_to_protect(p, usage, m->policy.params);
}

/* The Level of a trigger that fires now, or -1. LEVEL_NONE is that for any reclaim. */
static int take_event(Daemon *m, const Device *d) {
    const Settings *settings = &m->policy.settings;

    if (d->now - m->window_start >= PSI_WINDOW) {
        m->window_start = d->now;
        m->window_some = d->some;
        m->window_full = d->full;
        m->window_event = -1;
    }

    int event = (d->full - m->window_full) * 1000 > (double) settings->psi_complete_stall_ms  ? LEVEL_CRITICAL
                : (d->some - m->window_some) * 1000 > (double) settings->psi_partial_stall_ms ? LEVEL_MEDIUM
                : to_bytes(d->scanned) / 4096 > m->policy.state.trend.last.scanned / 4096     ? LEVEL_NONE
                                                                                              : -1;
    if (!d->has_psi || event <= m->window_event)
        return -1;
    return m->window_event = event;
}

static Decision decide(Daemon *m, const Device *d, Level event, bool fresh) {
    PolicySnapshot snapshot = { sense_memory(d), m->own, fresh };

    snapshot.sample.event = event;

    const Decision decision = m->recorder ? recorder_decide(m->recorder, &m->policy, &snapshot, &m->apps)
                                          : policy_decide(&m->policy, &snapshot, &m->apps);
    m->next_look = decision.next_look;
    m->wants_scan |= decision.wants_scan;
    m->protecting = decision.protecting;
    return decision;
}

static int task_of(const Daemon *m, const App *app) {
    return app ? apps_head(&m->apps, app)->pid - FIRST_PID : NO_TASK;
}

static void trace(const Daemon *m, const Device *d, const Decision *decision) {
    const Sums s = device_sum(d);
    int next = task_of(m, decision->choice.next);

    printf("%6.2f free %5.0f cache %5.0f swapped %5.0f frozen %4.2f next %-10s %s %s\n", d->now, s.free,
           s.cache, s.swapped, d->frozen, next != NO_TASK ? d->tasks[next].program.name : "-",
           decision->choice.victim ? "KILL" : "", decision->verdict.text);
}

static void look(Daemon *m, Device *d, const Setup *setup, Level event, Outcome *outcome) {
    Decision decision = decide(m, d, event, false);
    bool fresh = decision.needs_fresh;

    outcome->looks++;
    if (fresh) {
        /* No table has the time of the one before. */
        if (m->own->time < to_usec(d->now))
            scan(m, d, false, m->own);
        outcome->scans++;
        decision = decide(m, d, LEVEL_NONE, true);
    }
    if (setup->trace)
        trace(m, d, &decision);
    if (setup->after_look)
        setup->after_look(&decision, &m->apps);

    if (decision.choice.victim) {
        m->victim = task_of(m, decision.choice.victim);
        m->kill_at = d->now + KILL_LATENCY;
        m->next_look = 0;
        if (m->recorder)
            recorder_note_kill(m->recorder, &m->policy, &decision.verdict, &m->apps, decision.choice.victim,
                               to_usec(m->kill_at));
        else
            policy_note_kill(&m->policy, &decision.verdict, &m->apps, decision.choice.victim,
                             to_usec(m->kill_at));
    } else if (fresh || !decision.is_short)
        d->marked = decision.is_short ? task_of(m, decision.choice.next) : NO_TASK;
}

static void lmkd_tick(Daemon *m, Device *d, const Setup *setup, Outcome *outcome) {
    int event = take_event(m, d);

    if (m->wants_scan && to_usec(d->now) >= m->next_scan) {
        scan_in_background(m, d);
        outcome->scans++;
    }

    if (m->victim != NO_TASK) {
        const Task *victim = &d->tasks[m->victim];

        if (d->now >= m->kill_at && victim->state == TASK_RUNNING)
            device_kill(d, m->victim, KILLER_DAEMON);
        if (victim->state != TASK_GONE &&
            (d->now - m->kill_at) * 1000 < (double) m->policy.settings.kill_timeout_ms)
            return;
        m->victim = NO_TASK;
    }
    if (event >= 0 || to_usec(d->now) >= m->next_look)
        look(m, d, setup, (Level) MAX(event, LEVEL_NONE), outcome);
}

/* With its default settings, and a look every tenth of a second. */
static void earlyoom_tick(Device *d) {
    if ((to_usec(d->now) + to_usec(TICK) / 2) % (USEC_PER_SEC / 10) >= to_usec(TICK))
        return;

    const MemInfo m = sense_memory(d).memory;
    if (m.available < m.total / 10 && m.swap_free <= m.swap_total / 10 && device_sum(d).dying == 0)
        device_kill(d, device_find_largest(d), KILLER_DAEMON);
}

/* Whether a task is yet to start, to finish, or to grow. */
static bool is_eventful(const Device *d) {
    FOREACH_TASK(t, d)
    if (t->state == TASK_WAITING ||
        (t->state == TASK_RUNNING && (t->stall > 0.1 || t->worked == 0 || t->program.work > 0 ||
                                      (t->program.culprit && t->program.leak_rate > 0))))
        return true;
    return false;
}

Outcome run(Device *d, const Setup *setup) {
    static Daemon daemon;
    Outcome outcome = { 0 };

    daemon_reset(&daemon, d, setup);
    for (double last_event = d->now; d->now < d->seconds && d->now < last_event + QUIET_TIME;) {
        if (setup->contender == CONTENDER_LMKD)
            lmkd_tick(&daemon, d, setup, &outcome);
        if (setup->contender == CONTENDER_EARLYOOM)
            earlyoom_tick(d);
        device_tick(d);
        last_event = is_eventful(d) ? d->now : last_event;
    }

    outcome.frozen = d->frozen;
    FOREACH_TASK(t, d) {
        bool killed = t->killer != KILLER_NONE;

        outcome.stalled += t->program.foreground ? t->stalled : 0;
        outcome.lost += killed;
        outcome.vital_lost += killed && task_is_vital(t);
        outcome.wrong += killed && task_is_vital(t) && !t->program.culprit;
        outcome.kernel_kills += t->killer == KILLER_KERNEL;
        if (t->program.work > 0)
            outcome.work_time =
                MAX(outcome.work_time, (t->ended_at > 0 ? t->ended_at : d->now) - t->program.start);
    }
    return outcome;
}
