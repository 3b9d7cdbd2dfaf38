/* Every constant of our own policy. params.c gives the reason for each value, and the simulator shows what
 * halving or doubling it does. The constants of Android's strategies are Android's, and stand with those. */
#pragma once

#include "base/pure.h"

typedef struct Params {
    /* In percent of a margin. */
    uint64_t reserve, relief, shortage;

    /* The system. */
    usec_t reaction, trend_window, patience, lasting;
    uint64_t full_stall_percent, zram_ratio_percent, zram_ratio_max_percent, protect_share;

    /* Blame. */
    uint64_t horizon_share, growth_step, pace_factor, growing_factor, prefer_percent, kills_before_parent;
    usec_t growth_pause, cooldown;

    /* Harm. */
    usec_t fault_time, fault_time_max;
    uint64_t stall_memory_budgets, smooth_share, front_share;

    /* When to look. */
    usec_t look_min, look_max, fill_time, scan_min, scan_max;
    uint64_t rest_factor;
} Params;

extern const Params params_default;

/* The unit of all thresholds of size. */
uint64_t memory_margin(uint64_t total);

/* The first three of Params in bytes, on one device. */
typedef struct Margins {
    uint64_t one, reserve, relief, shortage;
} Margins;

Margins params_margins(const Params *params, uint64_t total);
