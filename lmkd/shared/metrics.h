/* Quantities that follow from one sample. Pure. */
#pragma once

#include "shared/sample.h"
#include "shared/settings.h"

typedef struct Metrics {
    /* As Android defines them, but with the memory of dying processes counted as free. */
    uint64_t free; /* without CMA, which most allocations cannot use */
    uint64_t file_cache;
    uint64_t free_swap, low_swap_mark;
    int64_t swap_utilization; /* percent */
    bool swap_low, below_min, below_low;

    /* Ours. */
    uint64_t margin;         /* the unit of our thresholds: see memory_margin() */
    uint64_t spare;          /* RAM that the kernel could still find without swapping, hot cache included */
    uint64_t swap_gain;      /* RAM that swapping could still free */
    uint64_t idle_swap_gain; /* the same, from all but the perceptible apps that are running; 0 while swap is
                                slow */
    uint64_t room;           /* what is left before an allocation fails, the kernel's own included */
} Metrics;

Metrics metrics_compute(const Settings *settings, const MemorySample *sample);

uint64_t memory_margin(uint64_t total);

/* A victim of less than the distance between two of the policy's thresholds brings no lasting relief. */
#define RELIEF_MARGINS 2

/* So little is left that the kernel is thrashing, or about to kill. */
static inline bool metrics_exhausted(const Metrics *g) {
    return g->room < 2 * g->margin;
}
