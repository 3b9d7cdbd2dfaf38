/* Quantities that follow from one sample and the last usage table. */
#pragma once

#include "config/settings.h"
#include "policy/system/sample.h"
#include "policy/usage/usage.h"

typedef struct Metrics {
    /* As Android defines them, but with the memory of dying processes counted as free. */
    uint64_t free; /* without CMA, which most allocations cannot use */
    uint64_t file_cache;
    uint64_t free_swap, low_swap_mark;
    int64_t swap_utilization; /* percent */
    bool swap_low, below_min, below_low;

    /* Measured. */
    Margins margins;
    uint64_t spare;        /* RAM that the kernel could still find without swapping, hot cache included */
    uint64_t kernel_spare; /* as much of that as its own allocations can use */
    uint64_t swappable;    /* pages that may go to swap, and for which there is a place */

    /* Estimated. */
    uint64_t idle_swap_gain; /* RAM that swapping all but the working sets would free */
    uint64_t room;           /* what is left before an allocation fails, the kernel's own included */
} Metrics;

Metrics metrics_compute(const Params *params, const Settings *settings, const MemorySample *sample,
                        const UsageTable *usage);
