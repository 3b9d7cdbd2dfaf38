/* How memory is changing: what needs more than one sample. Pure. */
#pragma once

#include "shared/metrics.h"

typedef struct TrendPoint {
    usec_t time;
    uint64_t room; /* what could still be allocated, without what the dying will give back */
    uint64_t scanned, refaulted, refaulted_file, activated, read; /* bytes, since boot */
    usec_t stalled;
} TrendPoint;

/* Starts zeroed. Rates are bytes a second. */
typedef struct Trend {
    TrendPoint last, recent, older;
    uint64_t growth; /* of memory that only a kill gives back */

    /* Over the last half second to a second. */
    uint64_t scan_rate; /* of global reclaim alone */
    uint64_t refault_rate, file_refault_rate, read_rate;
    uint64_t activation_rate; /* of refaults that the kernel reckons a larger cache would have prevented */
    unsigned stall_percent;

    ZramStat zram_mark, zram_latest; /* the second is what the last few MiB took */
    uint64_t swap_free, swapped_out;
    uint64_t scanned_at_swap;           /* pages, when the kernel was last seen to swap */
    uint64_t disk_free, disk_free_then; /* now, and at disk_kept_up_at */
    usec_t disk_filled_at,
        disk_kept_up_at;    /* when swap on disk last took pages; and did so without a stall */
    usec_t swap_excused_at; /* when it last took pages, or none were being reclaimed */
} Trend;

/* Corrects a sample's swap by how swap is behaving now. Comes before its metrics. */
void trend_judge_swap(Trend *trend, MemorySample *sample);
void trend_update(Trend *trend, const MemorySample *sample, const Metrics *metrics);

/* Whether stalls and refaults are the whole system's. One cgroup at its limit drives both as high as a real
 * shortage does, but leaves memory free, and its reclaim is not counted as global. */
bool trend_shows_global_shortage(const Trend *trend, const MemorySample *sample, const Metrics *metrics);
