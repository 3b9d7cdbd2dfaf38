#include "policy/policy.h"

static Figures describe(const PolicyState *state, const Situation *s) {
    const MemInfo *m = &s->sample->memory;

    return (Figures){
        .memory = *m,
        .file_cache = s->metrics.file_cache,
        .free_swap = s->metrics.free_swap,
        .headroom = rules_headroom(s),
        .working_set = state->rules.need,
        .growth = state->trend.growth,
        .zram = s->sample->swap.zram.used + m->zswap,
        .thrashing = state->strategy.table.thrashing.now,
        .max_thrashing = state->strategy.table.thrashing.max,
        .stall_some = s->sample->stall.some.avg10,
        .stall_full = s->sample->stall.full.avg10,
    };
}

static Verdict ask_strategy(Policy *p, const Situation *s, bool fresh) {
    PolicyState *state = &p->state;
    uint64_t room = state->pending_room;

    state->pending_room = 0;
    if (fresh && room > 0)
        return s->metrics.room < room ? state->pending : VERDICT_NONE;
    return strategy_decide(&state->strategy, &p->minfree, s);
}

/* After a kill, apps still stall for a while, as they read back what they had lost. */
static void find_harm(Policy *p, Situation *s, const Apps *apps) {
    const App *blamed = blame_find(apps);
    usec_t last_kill = p->state.past.last_at;

    if (p->settings.predict && (last_kill == 0 || s->usage->time >= last_kill + p->params->patience / 2))
        s->harm = harm_find(apps, p->params, &p->settings);
    s->blamed_grows = blamed && app_is_growing(apps, blamed);
}

/* The one that reaches further, or else the strategy's, which somebody may have tuned. */
static Verdict stronger(const Verdict *ours, const Verdict *theirs) {
    if (ours->reason == KILL_NONE || theirs->reason == KILL_NONE)
        return ours->reason == KILL_NONE ? *theirs : *ours;
    return ours->min_score < theirs->min_score ? *ours : *theirs;
}

static pid_t next_pid(const Decision *d, const Apps *apps) {
    return d->is_short && d->choice.next ? apps_head(apps, d->choice.next)->pid : 0;
}

/* Nobody dies or is marked on an old table. If that shows no victim, a scan is unlikely to find one, and has
 * to wait its turn. */
static bool needs_fresh(const PolicyState *state, const Situation *s, const Decision *d, const Apps *apps) {
    const Schedule *schedule = &state->schedule;
    usec_t now = s->sample->time;

    if (d->choice.victim)
        return true;
    if (now < schedule->rest_until)
        return false;
    if (d->verdict.reason != KILL_NONE &&
        now - schedule->scanned_at >= (d->verdict.min_score <= 0 ? s->params->scan_min : s->params->scan_max))
        return true;
    return d->is_short && (next_pid(d, apps) != state->marked || schedule_table_is_stale(schedule, s));
}

static usec_t next_look(const Policy *p, const Situation *s, const Decision *d) {
    usec_t interval = strategy_poll_interval(&p->state.strategy, s);

    /* Only to see the Pressure property come down again. */
    if (d->pressure != LEVEL_NONE)
        interval = MIN(interval, p->params->look_max);

    if (p->settings.predict || s->sample->source == SOURCE_TIMER) {
        /* Where nothing is expendable, forecast will cost nobody, and there is time until the last rule. */
        bool only_vital = d->is_short && !(d->choice.next && d->choice.next->expendable);
        uint64_t way =
            only_vital ? saturating_sub(s->metrics.room, s->metrics.margins.one) : rules_headroom(s);

        interval = MIN(interval, schedule_next_look(&p->state.schedule, s, way));
    }
    return interval == USEC_INFINITY ? interval : s->sample->time + interval;
}

Decision policy_decide(Policy *p, const PolicySnapshot *snapshot, Apps *apps) {
    PolicyState *state = &p->state;
    const MemorySample *sample = &snapshot->sample;
    Situation s = {
        p->params,
        &p->settings,
        sample,
        snapshot->usage,
        &state->trend,
        &state->rules,
        .metrics = metrics_compute(p->params, &p->settings, sample, snapshot->usage),
        .harm.slack = USEC_INFINITY,
    };
    const Margins *margins = &s.metrics.margins;
    Decision d = { 0 };

    trend_update(&state->trend, p->params, sample, &s.metrics);
    s.reclaiming = trend_shows_global_reclaim(&state->trend, sample, &s.metrics);
    if (p->settings.predict)
        rules_follow_need(&state->rules, &s);
    else
        state->rules = (RuleState){ 0 };
    schedule_update(&state->schedule, &s);

    const ProcessUsage *hurt_within = NULL;
    const Verdict within = p->settings.predict ? cgroup_rules_decide(state->cgroups, &s, snapshot->fresh,
                                                                     &state->past, apps, &hurt_within)
                                               : VERDICT_NONE;
    const int32_t short_cgroup = apps->within;

    const Verdict theirs = ask_strategy(p, &s, snapshot->fresh);
    Verdict ours = p->settings.predict ? rules_decide(&s, p->disabled) : VERDICT_NONE;
    d.is_short = state->is_short =
        p->settings.predict && (rules_find_shortage(&s, state->is_short ? margins->one : 0) ||
                                ours.reason != KILL_NONE || theirs.reason != KILL_NONE);

    bool ranked = snapshot->fresh || d.is_short || theirs.reason != KILL_NONE;
    if (ranked && !(snapshot->is_ranked && apps->within == NO_INDEX))
        ranking_run(apps, snapshot->usage, NO_INDEX, p->params, &p->settings, &state->past);
    if (ranked)
        find_harm(p, &s, apps);
    if (snapshot->fresh)
        schedule_note_scan(&state->schedule, &s);
    state->rules.hurt_since = s.harm.hurt ? state->rules.hurt_since ?: sample->time : 0;
    if (ranked && p->settings.predict)
        ours = rules_decide(&s, p->disabled);

    d.verdict = stronger(&ours, &theirs);
    d.verdict.urgent = d.verdict.reason == KILL_NOT_RESPONDING ||
                       s.metrics.room < margins->one + trend_reaction(&state->trend, p->params, &s.metrics);
    d.verdict.figures = describe(state, &s);
    d.hurt = d.verdict.rule == RULE_HARM ? s.harm.hurt : NULL;
    if (ranked)
        d.choice = choice_make(apps, p->params, &p->settings, &state->past, &d.verdict);

    if (snapshot->mark_is_lost)
        state->marked = -1;
    if (!snapshot->fresh) {
        d.needs_fresh = ranked && needs_fresh(state, &s, &d, apps);
        d.choice.victim = NULL;
    }
    if (d.needs_fresh) {
        state->pending = theirs;
        state->pending_room = s.metrics.room + margins->relief;
    }
    if (snapshot->fresh || !d.is_short)
        state->marked = next_pid(&d, apps);

    pressure_level_update(&state->pressure, p->params, margins, sample->time, d.verdict.figures.headroom,
                          d.verdict.reason != KILL_NONE ? LEVEL_MEDIUM : LEVEL_NONE);
    d.pressure = state->pressure.level;
    d.wants_scan = schedule_take_background_scan(&state->schedule, &s, d.is_short);
    d.protecting = state->schedule.protecting;
    d.next_look = next_look(p, &s, &d);

    /* A shortage of the whole device comes first. */
    if (within.reason != KILL_NONE && !snapshot->fresh)
        d.needs_fresh = true;
    else if (within.reason != KILL_NONE && !d.choice.victim) {
        d.verdict = within;
        d.verdict.figures = describe(state, &s);
        d.hurt = hurt_within;
        ranking_run(apps, snapshot->usage, short_cgroup, p->params, &p->settings, &state->past);
        d.choice = choice_make(apps, p->params, &p->settings, &state->past, &d.verdict);
    }
    return d;
}

void policy_note_kill(Policy *p, const Verdict *verdict, const Apps *apps, const App *victim, usec_t now) {
    if (victim)
        past_kills_add(&p->state.past, apps, victim, false, now);
    memset(p->state.cgroups, 0, sizeof p->state.cgroups);
    if (verdict->cgroup != 0)
        return;

    strategy_note_kill(&p->state.strategy, &p->settings, verdict->reason, now);
    p->state.past.last_at = p->state.trend.worked_at = now;
    p->state.schedule.rest_until = 0;
    p->state.pressure = (PressureLevel){ .level = LEVEL_CRITICAL, .held_at = now };
}

void policy_note_refusal(Policy *p, const Apps *apps, const App *app, usec_t now) {
    past_kills_add(&p->state.past, apps, app, true, now);
}
