#include "trend.h"

/* Counters are batched per CPU, so over a shorter time a rate would be mostly noise. */
#define GROWTH_SPAN_MIN (10 * USEC_PER_MSEC)
/* A pause between two allocations must not make a leak look finished. */
#define GROWTH_HALF_LIFE (100 * USEC_PER_MSEC)
#define RECLAIM_SPAN (500 * USEC_PER_MSEC)

static uint64_t per_second(uint64_t bytes, usec_t span) {
    return MIN(bytes, UINT64_MAX / USEC_PER_SEC) * USEC_PER_SEC / MAX(span, (usec_t) 1);
}

static void update_growth(Trend *t, const TrendPoint *now) {
    usec_t span = now->time - t->last.time;

    if (span < GROWTH_SPAN_MIN)
        return;

    uint64_t faded = t->growth / (GROWTH_HALF_LIFE + span) * GROWTH_HALF_LIFE;
    t->growth = MAX(per_second(saturating_sub(t->last.room, now->room), span), faded);
    t->last = *now;
}

void trend_update(Trend *t, const MemorySample *s, const Gauges *g) {
    const TrendPoint now = {
        .time = s->time,
        .room = saturating_sub(g->spare, s->dying) + g->swap_gain,
        .scanned = (s->counters.scan_direct + s->counters.scan_kswapd) * s->page_size,
        .refaulted = (s->counters.refaults + s->counters.refaults_anon) * s->page_size,
    };

    if (t->last.time == 0)
        t->last = t->recent = t->older = now;
    update_growth(t, &now);

    /* After a long sleep, what happened during it is spread so thin that it counts for nothing. */
    if (now.time - t->recent.time >= RECLAIM_SPAN || t->recent.time - t->older.time > 4 * RECLAIM_SPAN) {
        t->older = t->recent;
        t->recent = now;
    }
    t->scan_rate = per_second(saturating_sub(now.scanned, t->older.scanned), now.time - t->older.time);
    t->refault_rate = per_second(saturating_sub(now.refaulted, t->older.refaulted), now.time - t->older.time);
}

bool trend_shows_global_shortage(const Trend *t, const MemorySample *s, const Gauges *g) {
    if (gauges_exhausted(g))
        return true;

    /* kswapd stops at the high watermark, or at two and a half times that when it is boosted. */
    bool reclaiming = g->free < 3 * s->marks.high && t->scan_rate >= g->margin / 4;
    /* Every page that comes back was scanned first, so if few were scanned globally, a cgroup evicted them.
     */
    return reclaiming && t->scan_rate >= t->refault_rate / 2;
}
