#include "policy/android/strategy.h"

/* Android's intervals. */
#define POLL_SHORT (10 * USEC_PER_MSEC)
#define POLL_LONG (100 * USEC_PER_MSEC)

static void start_polling(StrategyState *state, const Settings *settings, usec_t now) {
    state->polling_until = now + (usec_t) settings->psi_window_size_ms * USEC_PER_MSEC;
}

/* Without the kernel's events, what is left stands in for them. */
static Level level_without_events(const Metrics *metrics) {
    const Margins *m = &metrics->margins;

    return metrics->room < m->one               ? LEVEL_CRITICAL
           : metrics->room < m->one + m->relief ? LEVEL_MEDIUM
                                                : LEVEL_LOW;
}

/* Beside our own rules, the table is an estimate like any other. Free memory dips under the watermarks
 * whenever something allocates faster than kswapd frees, and a stall says neither whose it is nor whether it
 * will pass. */
static Verdict table_decide(StrategyState *state, const Situation *s, const MemorySample *sample) {
    bool alone = !s->settings->predict;
    const Evidence evidence = { .stalls = s->reclaiming && (alone || rules_find_no_cold_pages(s)),
                                .watermarks = alone };
    Verdict verdict = psi_table_decide(&state->table, s->settings, sample, &s->metrics, evidence);

    if (!alone && !s->settings->strict_order && psi_table_rests_on_stalls(verdict.reason))
        verdict.min_score = MAX(verdict.min_score, SCORE_PERCEPTIBLE + 1);
    return verdict;
}

Verdict strategy_decide(StrategyState *state, const MinfreeLevels *minfree, const Situation *s) {
    Strategy strategy = settings_strategy(s->settings);
    MemorySample sample = *s->sample;
    Verdict verdict = VERDICT_NONE;

    /* vmpressure sends a low event for any reclaim. The table has no use for it beyond the look that it
     * causes. */
    if (strategy == STRATEGY_PSI && sample.event == LEVEL_LOW)
        sample.event = LEVEL_NONE;
    /* A lesser event does not replace a greater one that is still being followed up. */
    state->polled_event =
        sample.time < state->polling_until ? MAX(state->polled_event, sample.event) : sample.event;

    /* The levels of the older two are generous, and meant only for while the kernel is reclaiming. */
    if (strategy == STRATEGY_PSI)
        verdict = table_decide(state, s, &sample);
    else if (s->reclaiming && strategy == STRATEGY_MINFREE)
        verdict = minfree_decide(minfree, &sample);
    else if (s->reclaiming)
        verdict = level_table_decide(&state->levels, s->settings,
                                     sample.source == SOURCE_TIMER ? level_without_events(&s->metrics)
                                                                   : state->polled_event,
                                     &sample, &s->metrics);
    if (verdict.reason != KILL_NONE)
        verdict.rule = (Rule) (RULE_PSI + strategy);

    if (strategy == STRATEGY_PSI ? sample.event != LEVEL_NONE || state->table.reclaim == RECLAIM_DIRECT
                                 : sample.event != LEVEL_NONE && sample.event == state->polled_event)
        start_polling(state, s->settings, sample.time);
    return verdict;
}

void strategy_note_kill(StrategyState *state, const Settings *settings, KillReason reason, usec_t now) {
    psi_table_note_kill(&state->table, settings, reason);
    if (settings_strategy(settings) == STRATEGY_PSI)
        start_polling(state, settings, now);
}

/* With our own rules, the schedule follows the room that is left, and low swap is no reason for haste. */
usec_t strategy_poll_interval(const StrategyState *state, const Situation *s) {
    if (s->sample->time >= state->polling_until)
        return USEC_INFINITY;
    return settings_strategy(s->settings) != STRATEGY_PSI || (s->metrics.swap_low && !s->settings->predict)
               ? POLL_SHORT
               : POLL_LONG;
}
