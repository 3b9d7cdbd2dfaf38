#include "policy/rules/rules.h"

/* What is left if a working set of this size stays. The kernel gets the last of the other cache only by
 * scanning so hard that some of the working set goes with it, so a reserve of that does not count. */
static uint64_t room_beside(const Metrics *metrics, uint64_t working_set) {
    return saturating_sub(metrics->spare + metrics->idle_swap_gain, working_set + metrics->margins.reserve);
}

void rules_follow_need(RuleState *state, const Situation *s) {
    const MemInfo *m = &s->sample->memory;
    const Metrics *metrics = &s->metrics;

    /* What was mapped after the scan counts as in use until the next. A file that several processes map is
     * counted for each, so the need rises no further than there is cache. */
    uint64_t need = s->usage->totals.file + saturating_sub(m->mapped, s->usage->mapped);
    state->need = MIN(need, MAX(state->need, MIN(metrics->file_cache, m->mapped + s->usage->totals.read)));

    /* Pages that were just touched look the same whether they will be needed again or not. So a growing
     * working set is defended only as far as that leaves room, and never causes a kill by itself. */
    uint64_t fits = saturating_sub(room_beside(metrics, metrics->margins.one),
                                   s->sample->dying + metrics->margins.relief);
    state->defended = MIN(state->need, MAX(state->defended, fits));
}

uint64_t rules_headroom(const Situation *s) {
    return MIN(room_beside(&s->metrics, s->state->defended),
               saturating_sub(s->metrics.room, s->metrics.margins.relief));
}

bool rules_find_shortage(const Situation *s, uint64_t slack) {
    const Metrics *metrics = &s->metrics;

    return MIN(saturating_sub(metrics->spare, s->state->need), metrics->kernel_spare) <
           metrics->margins.shortage + trend_reaction(s->trend, s->params, metrics) + slack;
}

bool rules_find_no_cold_pages(const Situation *s) {
    return room_beside(&s->metrics, s->state->need) < s->metrics.margins.relief;
}

/* The kernel's killer would halt the device, so there we may not wait until it could come first. */
static bool exhausted_soon(const Situation *s, Verdict *v) {
    const Metrics *metrics = &s->metrics;

    return s->sample->panics_on_oom &&
           metrics->room < metrics->margins.relief + trend_reaction(s->trend, s->params, metrics) &&
           verdict_explain(v, "available memory is low (%llukB), and vm.panic_on_oom is set",
                           kb(metrics->room));
}

/* When zram is at its limit, the kernel still sees free swap. It then tries to write for ever and never
 * kills, and hardly anything runs, not even we. */
static bool exhausted_at_limit(const Situation *s, Verdict *v) {
    const SwapInfo *swap = &s->sample->swap;
    const Metrics *metrics = &s->metrics;
    uint64_t usable = swap->disk_free + swap->zram_free;

    return usable < metrics->margins.one && s->sample->memory.swap_free > usable + metrics->margins.relief &&
           s->blamed_grows &&
           metrics->spare < MIN(s->state->need, s->usage->totals.counted_file) + metrics->margins.relief &&
           verdict_explain(v, "zram is at its limit, and %llukB are free or cached", kb(metrics->spare));
}

static bool exhausted(const Situation *s, Verdict *v) {
    const Metrics *metrics = &s->metrics;

    return metrics->kernel_spare < metrics->margins.reserve &&
           metrics->swappable < metrics->margins.reserve &&
           verdict_explain(v, "memory is exhausted (%llukB free or cached, %llukB can be swapped)",
                           kb(metrics->kernel_spare), kb(metrics->swappable));
}

/* With much cache, it is one job that reads more than fits, and that is slow but no standstill. */
static bool exhausted_and_stalled(const Situation *s, Verdict *v) {
    usec_t stalled = s->sample->time - s->trend->worked_at;

    return stalled >= s->params->lasting && s->reclaiming &&
           s->metrics.kernel_spare < s->metrics.margins.shortage &&
           verdict_explain(v, "all tasks have stalled for %" PRIu64 "ms, and swap takes nothing",
                           stalled / USEC_PER_MSEC);
}

/* Of a share and a size the lower counts, as in earlyoom. */
static uint64_t floor_of(uint64_t total, int64_t hundredths, int64_t kib) {
    return MIN(hundredths == SETTING_UNSET ? UINT64_MAX : share_of(total, (uint64_t) hundredths, 10000),
               kib == SETTING_UNSET ? UINT64_MAX : (uint64_t) kib * KIB);
}

static bool under_floor(const Situation *s, Verdict *v) {
    const MemInfo *m = &s->sample->memory;
    const Settings *set = s->settings;
    uint64_t available = m->available + s->sample->dying;
    uint64_t swap_free = s->sample->swap.disk_free + s->sample->swap.zram_free;
    uint64_t memory = floor_of(m->total, set->min_available_percent, set->min_available_kb);
    uint64_t swap = floor_of(m->swap_total, set->min_swap_percent, set->min_swap_kb);

    return settings_have_floor(set) && available < memory && swap_free <= swap &&
           verdict_explain(
               v,
               "available memory (%llukB < %llukB) and free swap (%llukB <= %llukB) are under the "
               "floor",
               kb(available), kb(memory), kb(swap_free), kb(swap));
}

/* Reclaim is not ending the stall if the pages that were seen in use do not fit. If they may, it gets some
 * time. While there are idle pages to swap, an allocation that fits looks like a leak, and lasts as long as
 * the device is slow. So then the time that counts is what the app has really lost, and once the growth has
 * stopped there is no limit. */
static bool harm(const Situation *s, Verdict *v) {
    const UsageTotals *totals = &s->usage->totals;
    const Metrics *metrics = &s->metrics;

    if (!s->harm.hurt || s->harm.recovers || !s->reclaiming)
        return false;
    if (room_beside(metrics, MIN(s->state->need, totals->counted_file)) < metrics->margins.one)
        return verdict_explain(
            v, "process %d has lost %" PRIu64 "ms, and the pages that apps are using do not fit",
            s->harm.hurt->pid, s->harm.hurt->stalled / USEC_PER_MSEC);

    uint64_t need = MIN(s->state->need, totals->fitted_file);
    usec_t bearable = process_usage_is_in_front(s->harm.hurt) ? 0 : s->params->lasting;
    bool goes_on = s->sample->time - s->state->hurt_since >= s->params->patience &&
                   (room_beside(metrics, need) < metrics->margins.one ||
                    (s->blamed_grows && s->harm.hurt->stalled_since_smooth >= bearable));
    return metrics->spare < need + metrics->margins.shortage && (goes_on || s->harm.cannot_start) &&
           verdict_explain(v, "process %d keeps stalling, and reclaim is not ending that", s->harm.hurt->pid);
}

/* With no swap and little cache, a leak reaches the kernel's killer with hardly a stall on the way. */
static bool forecast_no_room(const Situation *s, Verdict *v) {
    const Metrics *metrics = &s->metrics;
    uint64_t least = metrics->margins.relief + trend_reaction(s->trend, s->params, metrics);

    return metrics->room < least &&
           verdict_explain(v, "available memory is low (%llukB < %llukB)", kb(metrics->room), kb(least));
}

static bool forecast_eviction(const Situation *s, Verdict *v) {
    const Metrics *metrics = &s->metrics;
    uint64_t defended = s->state->defended;

    return defended >= metrics->margins.one &&
           room_beside(metrics, defended) <= trend_reaction(s->trend, s->params, metrics) &&
           verdict_explain(v,
                           "the files that vital apps are using (%llukB) are about to be evicted "
                           "(%llukB left beside them)",
                           kb(defended),
                           kb(saturating_sub(metrics->spare + metrics->idle_swap_gain, defended)));
}

/* clang-format off */
static const struct {
    Rule rule;
    bool (*holds)(const Situation *situation, Verdict *verdict);
    KillReason reason;
    int min_score;
} rules[] = {
    { RULE_EXHAUSTED, exhausted,             KILL_LOW_AVAILABLE,    0 },
    { RULE_EXHAUSTED, exhausted_soon,        KILL_LOW_AVAILABLE,    0 },
    { RULE_EXHAUSTED, exhausted_at_limit,    KILL_LOW_AVAILABLE,    0 },
    { RULE_EXHAUSTED, exhausted_and_stalled, KILL_NOT_RESPONDING,   0 },
    { RULE_FLOOR,     under_floor,           KILL_LOW_MEM_AND_SWAP, 0 },
    { RULE_HARM,      harm,                  KILL_WORKING_SET,      0 },
    { RULE_FORECAST,  forecast_no_room,      KILL_LOW_AVAILABLE,    SCORE_PERCEPTIBLE + 1 },
    { RULE_FORECAST,  forecast_eviction,     KILL_WORKING_SET,      SCORE_PERCEPTIBLE + 1 },
};
/* clang-format on */

Verdict rules_decide(const Situation *s, unsigned disabled) {
    FOREACH_ARRAY(r, rules, ELEMENTSOF(rules)) {
        Verdict verdict = { .reason = r->reason, .min_score = r->min_score, .rule = r->rule };

        if (!(disabled & 1U << r->rule) && r->holds(s, &verdict))
            return verdict;
    }
    return VERDICT_NONE;
}
