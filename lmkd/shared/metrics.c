#include "shared/metrics.h"

/* Ratios are in hundredths. */
#define RATIO_ONE UINT64_C(100)
/* What zram achieves on ordinary heaps with its fastest algorithms, until there is enough to measure. */
#define RATIO_ASSUMED (2 * RATIO_ONE)
#define RATIO_MEASURABLE (4 * MIB)
/* Pages of zeroes compress without limit, and say nothing of the pages that will follow them. */
#define RATIO_MAX (8 * RATIO_ONE)

/* Half the square root of the size in MiB: 7 MiB of 200, 11 of 480, 22 of 2 GiB, 64 of 16 GiB. A fixed
 * share would be too little on a small device and waste a large one; the kernel scales its own
 * min_free_kbytes by a square root for the same reason. */
uint64_t memory_margin(uint64_t total) {
    uint64_t root = 1;

    while (root * root < total / MIB)
        root++;
    return root * MIB / 2;
}

/* What zram occupies also has the unfilled room of each size class, which the next pages will go into. At
 * first that is as much as they saved. So we go by the compressed size, and add a sixteenth for their
 * packing. */
static uint64_t zram_ratio(const ZramStat *zram) {
    uint64_t cost = zram->compressed + zram->compressed / 16;

    if (zram->original < RATIO_MEASURABLE)
        return RATIO_ASSUMED;
    return CLAMP(zram->original * RATIO_ONE / MAX(cost, UINT64_C(1)), RATIO_ONE, RATIO_MAX);
}

static uint64_t configured_ratio(const Settings *settings, const MemorySample *s) {
    if (settings->swap_compression_ratio == SETTING_UNSET)
        return zram_ratio(&s->swap.zram);
    return (uint64_t) settings->swap_compression_ratio * RATIO_ONE /
           (uint64_t) settings->swap_compression_ratio_div;
}

/* The RAM that compressing this much would free. */
static uint64_t compression_gain(uint64_t bytes, uint64_t ratio) {
    return ratio > RATIO_ONE ? bytes - bytes * RATIO_ONE / ratio : 0;
}

/* Swap in RAM is only free as far as there is RAM to put it in. */
static uint64_t usable_swap(const Settings *settings, const MemorySample *s) {
    const MemInfo *m = &s->memory;
    uint64_t ratio = configured_ratio(settings, s), easy = m->free + s->dying + m->inactive_file;
    bool measured = settings->swap_compression_ratio == SETTING_UNSET;

    if (settings->swap_compression_ratio == 0)
        return m->swap_free;
    if (settings->relaxed_available_memory)
        easy = saturating_sub(easy + m->active_file, m->dirty);
    /* Each page that is compressed makes room for the next. Without this, an empty zram looks full. */
    if (settings->relaxed_available_memory || measured)
        easy += compression_gain(m->active_anon + m->inactive_anon, ratio);
    return MIN(m->swap_free, easy * ratio / RATIO_ONE + (measured ? s->swap.disk_free : 0));
}

/* Pages on their way to the disk stay in zswap's pool, compressed, until that is full. */
static uint64_t zswap_cost(const MemorySample *s, uint64_t bytes) {
    const MemInfo *m = &s->memory;
    uint64_t pool_room = saturating_sub(m->total / 100 * MIN(s->swap.zswap_percent, UINT64_C(100)), m->zswap);
    uint64_t ratio = zram_ratio(&(ZramStat){ .original = m->zswapped, .compressed = m->zswap });

    return MIN(pool_room, bytes - compression_gain(bytes, ratio));
}

static uint64_t swap_gain(const MemorySample *s, uint64_t kept) {
    uint64_t anon = saturating_sub(s->memory.active_anon + s->memory.inactive_anon, kept);
    uint64_t to_disk = MIN(anon, s->swap.disk_free), to_zram = MIN(anon - to_disk, s->swap.zram_free);

    return to_disk - zswap_cost(s, to_disk) + compression_gain(to_zram, zram_ratio(&s->swap.zram));
}

/* Of a large slab, the kernel itself counts on half. */
static uint64_t spare_slab(const MemorySample *s) {
    return MIN(slab_notable(&s->memory) / 2, saturating_sub(s->memory.slab_reclaimable, s->pinned_slab));
}

/* The kernel kills when its own zones are full, however much is free in the others. */
static uint64_t kernel_room(const MemorySample *s, const Metrics *g) {
    if (!s->marks.has_user_zones)
        return UINT64_MAX;
    return s->marks.kernel_spare + s->dying + spare_slab(s) + s->zfs_cache +
           MIN(g->swap_gain, s->marks.kernel_anon);
}

Metrics metrics_compute(const Settings *settings, const MemorySample *s) {
    const MemInfo *m = &s->memory;
    Metrics g = {
        .free = saturating_sub(m->free, m->cma_free) + s->dying,
        .file_cache = m->active_file + m->inactive_file,
        .free_swap = usable_swap(settings, s),
        .low_swap_mark = m->swap_total * (uint64_t) settings->swap_free_low_percentage / 100,
        .margin = memory_margin(m->total),
        .swap_gain = swap_gain(s, 0),
        .idle_swap_gain = s->swap_is_slow ? 0 : swap_gain(s, s->working_set.vital_anon),
    };
    uint64_t swapped = m->swap_total - g.free_swap;
    uint64_t swappable = m->active_anon + m->inactive_anon + m->shmem + swapped;

    g.swap_utilization = swappable > 0 ? (int64_t) (swapped * 100 / swappable) : 0;
    g.swap_low = g.free_swap < g.low_swap_mark;
    g.below_min = g.free < s->marks.min;
    g.below_low = g.free < s->marks.low;
    /* Apps' pages are movable, so free CMA serves them. */
    g.spare = saturating_sub(m->free + s->dying + g.file_cache + spare_slab(s) + s->zfs_cache, s->marks.low);
    g.room = MIN(g.spare + g.swap_gain, kernel_room(s, &g));
    return g;
}
