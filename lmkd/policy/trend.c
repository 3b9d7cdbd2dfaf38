#include "policy/trend.h"

/* Counters are batched per CPU, so over a shorter time a rate would be mostly noise. */
#define GROWTH_SPAN_MIN (10 * USEC_PER_MSEC)
/* A pause between two allocations must not make a leak look finished. */
#define GROWTH_HALF_LIFE (100 * USEC_PER_MSEC)
#define RECLAIM_SPAN (500 * USEC_PER_MSEC)
/* Enough pages to say how well new data compresses. */
#define ZRAM_SPAN (4 * MIB)
/* An allocation that a disk can soon take is worth the stall, and a small one even on a very slow disk. */
#define SLOW_SWAP_STALL_PERCENT 50
#define SLOW_SWAP_WAIT_MIN (2 * USEC_PER_SEC)
#define SLOW_SWAP_WAIT_MAX (10 * USEC_PER_SEC)
#define SLOW_SWAP_MARGINS 4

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

/* The ratio since boot hides that what is being swapped now does not compress. */
static void judge_zram(Trend *t, ZramStat *zram) {
    if (zram->original < t->zram_mark.original) {
        t->zram_mark = *zram;
        t->zram_latest = (ZramStat){ 0 };
    } else if (zram->original >= t->zram_mark.original + ZRAM_SPAN) {
        t->zram_latest = (ZramStat){
            .original = zram->original - t->zram_mark.original,
            .compressed = saturating_sub(zram->compressed, t->zram_mark.compressed),
        };
        t->zram_mark = *zram;
    }

    /* The sample's ratio is made the worse of the two by lowering what it says was stored. */
    if (t->zram_latest.compressed >= KIB)
        zram->original = MIN(zram->original, zram->compressed / KIB * (t->zram_latest.original / KIB) /
                                                 (t->zram_latest.compressed / KIB) * KIB);
}

static void judge_disk(Trend *t, MemorySample *s) {
    if (s->swap.disk_free < t->disk_free)
        t->disk_filled_at = s->time;
    t->disk_free = s->swap.disk_free;

    /* The kernel takes swap in batches, and then writes them. */
    if (t->stall_percent < SLOW_SWAP_STALL_PERCENT || s->time - t->disk_filled_at > SLOW_SWAP_WAIT_MIN ||
        s->memory.free + s->dying >= 3 * s->marks.high) {
        t->disk_kept_up_at = s->time;
        t->disk_free_then = t->disk_free;
    }

    bool much =
        saturating_sub(t->disk_free_then, t->disk_free) >= SLOW_SWAP_MARGINS * memory_margin(s->memory.total);
    s->swap_is_slow = s->time - t->disk_kept_up_at > (much ? SLOW_SWAP_WAIT_MIN : SLOW_SWAP_WAIT_MAX);
}

void trend_judge_swap(Trend *t, MemorySample *s) {
    const MemInfo *m = &s->memory;

    judge_zram(t, &s->swap.zram);
    judge_disk(t, s);

    /* Free swap is of no use to pages that may not go there, as under memory.swap.max. It shows when the
     * kernel has taken the last of the cache and is still not swapping. Free swap alone would not tell, since
     * an app that returns frees as much as the others take. */
    uint64_t scanned = s->counters.scan_direct + s->counters.scan_kswapd, margin = memory_margin(m->total);
    if (m->swap_free < t->swap_free || s->counters.swapped_out != t->swapped_out || t->scan_rate == 0) {
        t->swap_excused_at = s->time;
        t->scanned_at_swap = scanned;
    }
    t->swap_free = m->swap_free;
    t->swapped_out = s->counters.swapped_out;
    if (s->time - t->swap_excused_at > RECLAIM_SPAN &&
        (scanned - t->scanned_at_swap) * s->page_size >= margin / 4 &&
        m->free + m->active_file + m->inactive_file < s->marks.low + margin / 2)
        s->swap.disk_free = s->swap.zram_free = 0;
}

void trend_update(Trend *t, const MemorySample *s, const Metrics *g) {
    const TrendPoint now = {
        .time = s->time,
        .room = saturating_sub(g->room, s->dying),
        .scanned = (s->counters.scan_direct + s->counters.scan_kswapd) * s->page_size,
        .refaulted = (s->counters.refaults + s->counters.refaults_anon) * s->page_size,
        .refaulted_file = s->counters.refaults * s->page_size,
        .activated = s->counters.activations * s->page_size,
        .read = s->counters.read_kib * KIB,
        .stalled = s->stall.some.total,
    };

    if (t->last.time == 0)
        t->last = t->recent = t->older = now;
    update_growth(t, &now);

    /* After a long sleep, what happened during it is spread so thin that it counts for nothing. */
    if (now.time - t->recent.time >= RECLAIM_SPAN || t->recent.time - t->older.time > 4 * RECLAIM_SPAN) {
        t->older = t->recent;
        t->recent = now;
    }

    usec_t span = now.time - t->older.time;
    t->scan_rate = per_second(saturating_sub(now.scanned, t->older.scanned), span);
    t->refault_rate = per_second(saturating_sub(now.refaulted, t->older.refaulted), span);
    t->file_refault_rate = per_second(saturating_sub(now.refaulted_file, t->older.refaulted_file), span);
    t->activation_rate = per_second(saturating_sub(now.activated, t->older.activated), span);
    t->read_rate = per_second(saturating_sub(now.read, t->older.read), span);
    t->stall_percent =
        (unsigned) (MIN(saturating_sub(now.stalled, t->older.stalled), span) * 100 / MAX(span, (usec_t) 1));
}

bool trend_shows_global_shortage(const Trend *t, const MemorySample *s, const Metrics *g) {
    if (metrics_exhausted(g))
        return true;

    /* kswapd stops at the high watermark, or at two and a half times that when it is boosted. */
    bool reclaiming = g->free < 3 * s->marks.high && t->scan_rate >= g->margin / 4;
    /* A page that comes back was scanned first. If few were scanned globally, a cgroup evicted them. */
    return reclaiming && t->scan_rate >= t->refault_rate / 2;
}
