#include "policy/system/metrics.h"

/* Ratios are in percent. What zram occupies also has the unfilled room of each size class, which the next
 * pages will go into. At first that is as much as they saved. So we go by the compressed size, and add a
 * sixteenth for their packing. */
static uint64_t zram_ratio(const Params *params, const MemInfo *m, const ZramStat *zram) {
    uint64_t cost = zram->compressed + zram->compressed / 16;

    if (zram->original < params_margins(params, m->total).reserve)
        return params->zram_ratio_percent;
    return CLAMP(zram->original * 100 / MAX(cost, UINT64_C(1)), UINT64_C(100),
                 params->zram_ratio_max_percent);
}

/* The RAM that compressing this much would free. */
static uint64_t compression_gain(uint64_t bytes, uint64_t ratio) {
    return ratio > 100 ? bytes - bytes * 100 / ratio : 0;
}

/* Swap in RAM is only free as far as there is RAM to put it in. */
static uint64_t usable_swap(const Params *params, const Settings *settings, const MemorySample *s) {
    const MemInfo *m = &s->memory;
    bool measured = settings->swap_compression_ratio == SETTING_UNSET;
    uint64_t easy = m->free + s->dying + m->inactive_file;
    uint64_t ratio =
        measured ? zram_ratio(params, m, &s->swap.zram)
                 : (uint64_t) (settings->swap_compression_ratio * 100 / settings->swap_compression_ratio_div);

    if (settings->swap_compression_ratio == 0)
        return m->swap_free;
    if (settings->relaxed_available_memory)
        easy = saturating_sub(easy + m->active_file, m->dirty);
    /* Each page that is compressed makes room for the next. Without this, an empty zram looks full. */
    if (settings->relaxed_available_memory || measured)
        easy += compression_gain(m->active_anon + m->inactive_anon, ratio);
    return MIN(m->swap_free, easy * ratio / 100 + (measured ? s->swap.disk_free : 0));
}

/* Pages on their way to the disk stay in zswap's pool, compressed, until that is full. */
static uint64_t zswap_cost(const Params *params, const MemorySample *s, uint64_t bytes) {
    const MemInfo *m = &s->memory;
    uint64_t pool_room = saturating_sub(m->total / 100 * MIN(s->swap.zswap_percent, UINT64_C(100)), m->zswap);
    uint64_t ratio = zram_ratio(params, m, &(ZramStat){ .original = m->zswapped, .compressed = m->zswap });

    return MIN(pool_room, bytes - compression_gain(bytes, ratio));
}

static uint64_t swap_gain(const Params *params, const MemorySample *s, uint64_t anon) {
    uint64_t to_disk = MIN(anon, s->swap.disk_free), to_zram = MIN(anon - to_disk, s->swap.zram_free);

    return to_disk - zswap_cost(params, s, to_disk) +
           compression_gain(to_zram, zram_ratio(params, &s->memory, &s->swap.zram));
}

/* What shrinkers would free. Of a large slab, the kernel itself counts on half. */
static uint64_t shrinkable(const MemorySample *s) {
    return MIN(slab_notable(&s->memory) / 2, saturating_sub(s->memory.slab_reclaimable, s->pinned_slab)) +
           s->zfs_cache + s->memory.gpu_reclaimable;
}

Metrics metrics_compute(const Params *params, const Settings *settings, const MemorySample *s,
                        const UsageTable *usage) {
    const MemInfo *m = &s->memory;
    Metrics g = {
        .free = saturating_sub(m->free, m->cma_free) + s->dying,
        .file_cache = m->active_file + m->inactive_file,
        .free_swap = usable_swap(params, settings, s),
        .low_swap_mark = m->swap_total * (uint64_t) settings->swap_free_low_percentage / 100,
        .margins = params_margins(params, m->total),
    };
    uint64_t swapped = m->swap_total - g.free_swap;
    uint64_t swappable = m->active_anon + m->inactive_anon + m->shmem + swapped;

    g.swap_utilization = swappable > 0 ? (int64_t) (swapped * 100 / swappable) : 0;
    g.swap_low = g.free_swap < g.low_swap_mark;
    g.below_min = g.free < s->marks.min;
    g.below_low = g.free < s->marks.low;

    /* Apps' pages are movable, so CMA and a Movable or HighMem zone serve them. The kernel's are not, and it
     * kills when its own zones are full, however much is free in the others. */
    uint64_t anon = saturating_sub(m->active_anon + m->inactive_anon, usage->totals.unswappable);
    uint64_t kernel_anon = s->marks.has_user_zones ? MIN(anon, s->marks.kernel_anon) : anon;

    g.spare = saturating_sub(
        m->free + s->dying + saturating_sub(g.file_cache, usage->guaranteed) + shrinkable(s), s->marks.low);
    g.kernel_spare = saturating_sub(g.spare, m->cma_free);
    if (s->marks.has_user_zones)
        g.kernel_spare = MIN(g.kernel_spare, s->marks.kernel_spare + s->dying + shrinkable(s));
    g.swappable = MIN(kernel_anon, s->swap.disk_free + s->swap.zram_free);
    g.idle_swap_gain = swap_gain(params, s, saturating_sub(anon, usage->totals.anon));
    g.room = g.kernel_spare + swap_gain(params, s, kernel_anon);
    return g;
}
