#include "policy/system/trend.h"

#include "policy/base/fade.h"

void trend_update(Trend *t, const Params *params, const MemorySample *s, const Metrics *metrics) {
    const TrendPoint *last = &t->last, now = {
        .time = s->time,
        .room = saturating_sub(metrics->room, s->dying),
        .scanned = (s->counters.scan_direct + s->counters.scan_kswapd) * s->page_size,
        .refaulted = (s->counters.refaults + s->counters.refaults_anon) * s->page_size,
        .swapped_out = s->counters.swapped_out * s->page_size,
        .all_stalled = s->stall.full.total,
    };

    if (last->time == 0)
        *t = (Trend){ .last = now, .worked_at = now.time };

    /* Counters are batched per CPU, so over a shorter time a rate would be mostly noise. */
    usec_t span = now.time - last->time;
    if (span < params->look_min)
        return;

    const struct {
        uint64_t *rate, amount;
    } changes[] = {
        { &t->growth, saturating_sub(last->room, now.room) },
        { &t->scan_rate, saturating_sub(now.scanned, last->scanned) },
        { &t->refault_rate, saturating_sub(now.refaulted, last->refaulted) },
        { &t->all_stalled_rate, saturating_sub(now.all_stalled, last->all_stalled) },
    };
    FOREACH_ARRAY(c, changes, ELEMENTSOF(changes))
        *c->rate = fade_to(*c->rate, per_second(c->amount, span), span, params->trend_window);

    if (now.swapped_out != last->swapped_out ||
        t->all_stalled_rate < USEC_PER_SEC / 100 * params->full_stall_percent)
        t->worked_at = now.time;
    t->last = now;
}

bool trend_shows_global_reclaim(const Trend *t, const MemorySample *s, const Metrics *metrics) {
    if (metrics->room < metrics->margins.relief)
        return true;

    /* kswapd stops at the high watermark, or at two and a half times that when it is boosted. */
    bool reclaiming = metrics->free < 3 * s->marks.high && t->scan_rate >= metrics->margins.reserve;
    /* A page that comes back was scanned first. If few were scanned globally, a cgroup evicted them. */
    return reclaiming && t->scan_rate >= t->refault_rate / 2;
}

uint64_t trend_reaction(const Trend *t, const Params *params, const Metrics *metrics) {
    return MIN(share_of(t->growth, params->reaction, USEC_PER_SEC), metrics->margins.relief);
}
