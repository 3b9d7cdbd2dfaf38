#include "policy/policy.h"

#include "base/constants.h"

/* Android's intervals. */
#define POLL_SHORT (10 * USEC_PER_MSEC)
#define POLL_LONG (100 * USEC_PER_MSEC)
/* Only to see the Pressure property come down again. */
#define POLL_CALMING USEC_PER_SEC
/* After a kill, apps still stall for about this long, while they read back what they had lost. */
#define RECOVERY_TIME USEC_PER_SEC

Figures figures_from_sample(const MemorySample *s, const Metrics *g) {
    return (Figures){
        .memory = s->memory,
        .free = s->memory.free,
        .available = s->memory.available,
        .file_cache = g->file_cache,
        .free_swap = g->free_swap,

        .anon = s->memory.anon,
        .shmem = s->memory.shmem,
        .kernel = s->memory.slab_unreclaimable + s->memory.kernel_stack + s->memory.page_tables,
        .zram = s->swap.zram.used + s->memory.zswap,
        .stall_some = s->stall.some.avg10,
        .stall_full = s->stall.full.avg10,
    };
}

static void start_polling(Policy *p, usec_t now) {
    p->polling_until = now + (usec_t) p->settings.psi_window_size_ms * USEC_PER_MSEC;
}

static void schedule(Policy *p, const MemorySample *s, const Metrics *g) {
    usec_t interval = p->pressure.level != LEVEL_NONE ? POLL_CALMING : USEC_INFINITY;

    if (s->time < p->polling_until)
        interval = g->swap_low || settings_strategy(&p->settings) != STRATEGY_PSI ? POLL_SHORT : POLL_LONG;
    if (p->settings.predict || s->source == SOURCE_TIMER)
        interval = MIN(interval, predict_next_look(&p->forecast, &p->trend, s, g));
    p->next_look = interval == USEC_INFINITY ? interval : s->time + interval;
}

/* Of two verdicts, the one that reaches further; the first if they are equal. */
static Verdict stronger(Verdict a, Verdict b) {
    return a.reason == KILL_NONE || (b.reason != KILL_NONE && b.min_score < a.min_score) ? b : a;
}

/* Without the kernel's events, what is left stands in for them. */
static Level level_without_events(const Metrics *g) {
    return g->room < g->margin ? LEVEL_CRITICAL : g->room < 3 * g->margin ? LEVEL_MEDIUM : LEVEL_LOW;
}

static Verdict strategy_decide(Policy *p, const MemorySample *s, const Metrics *g, bool shortage) {
    Level level = s->source == SOURCE_TIMER ? level_without_events(g) : p->polled_event;
    const Evidence evidence = { .stalls = shortage, .watermarks = true };

    switch (settings_strategy(&p->settings)) {
    case STRATEGY_PSI:
        return psi_table_decide(&p->table, &p->settings, s, g,
                                p->settings.predict ? predict_weigh_evidence(&p->trend, s, g, evidence)
                                                    : evidence);
    case STRATEGY_MINFREE:
        /* Its levels are generous, and meant to be consulted only while the kernel is reclaiming. */
        return shortage ? minfree_decide(&p->minfree, s) : VERDICT_NONE;
    case STRATEGY_LEVELS:
        return shortage ? level_table_decide(&p->levels, &p->settings, level, s, g) : VERDICT_NONE;
    }
    return VERDICT_NONE;
}

Verdict policy_decide(Policy *p, const MemorySample *sample) {
    bool uses_table = settings_strategy(&p->settings) == STRATEGY_PSI;
    MemorySample judged = *sample;
    const MemorySample *s = &judged;

    /* vmpressure sends a low event for any reclaim. The table has no use for it beyond the look that it
     * causes. */
    if (uses_table && judged.event == LEVEL_LOW)
        judged.event = LEVEL_NONE;
    trend_judge_swap(&p->trend, &judged);

    const Metrics g = metrics_compute(&p->settings, s);
    trend_update(&p->trend, s, &g);
    forecast_update(&p->forecast, uses_table && p->settings.predict, &p->trend, s, &g);
    bool shortage = trend_shows_global_shortage(&p->trend, s, &g);

    /* A lesser event does not replace a greater one that is still being followed up. */
    p->polled_event = s->time < p->polling_until ? MAX(p->polled_event, s->event) : s->event;

    Verdict verdict = strategy_decide(p, s, &g, shortage);
    if (p->settings.predict) {
        bool recovered = s->time >= p->recovering_until;

        /* A stall alone does not say whose it is, nor whether it will pass. */
        if (uses_table && !p->settings.strict_order && !metrics_exhausted(&g) &&
            psi_table_rests_on_stalls(verdict.reason))
            verdict.min_score = MAX(verdict.min_score, SCORE_PERCEPTIBLE + 1);
        verdict = stronger(verdict, predict_decide(&p->forecast, &p->trend, &g, shortage && recovered));
        if ((shortage || s->swap_is_slow) && !p->settings.strict_order && recovered)
            predict_add_harm(&p->forecast, &p->trend, s, &g, &verdict);
        if (uses_table && !p->settings.strict_order)
            predict_add_focus(&p->trend, s, &g, &verdict);
    }

    verdict.urgent = verdict.reason == KILL_NOT_RESPONDING || predict_is_out_of_time(&p->trend, &g);
    verdict.figures = figures_from_sample(s, &g);
    verdict.figures.growth = p->trend.growth;
    verdict.figures.headroom = p->forecast.headroom;
    verdict.figures.working_set = p->forecast.in_use;
    verdict.figures.thrashing = p->table.thrashing.now;
    verdict.figures.max_thrashing = p->table.thrashing.max;

    if (uses_table ? s->event != LEVEL_NONE || p->table.reclaim == RECLAIM_DIRECT
                   : s->event != LEVEL_NONE && s->event == p->polled_event)
        start_polling(p, s->time);
    pressure_level_update(&p->pressure, s->time, verdict.figures.headroom, g.margin,
                          verdict.reason != KILL_NONE ? LEVEL_MEDIUM : LEVEL_NONE);
    schedule(p, s, &g);
    return verdict;
}

void policy_note_kill(Policy *p, const Verdict *verdict, usec_t now) {
    psi_table_note_kill(&p->table, &p->settings, verdict->reason);
    p->forecast.most_in_use = 0;
    p->recovering_until = now + RECOVERY_TIME;
    p->pressure = (PressureLevel){ .level = LEVEL_CRITICAL, .held_at = now };
    if (settings_strategy(&p->settings) == STRATEGY_PSI)
        start_polling(p, now);
    p->next_look = now + POLL_SHORT;
}
