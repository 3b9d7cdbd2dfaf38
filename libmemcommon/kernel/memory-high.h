/* Whether a cgroup is at its memory.high. No I/O, no clock. */
#pragma once

#include "base/macro.h"

/* The kernel's MEMCG_CHARGE_BATCH since Linux 6.1; before that it was half as much. */
#define CHARGE_BATCH_PAGES 64

/* How far under memory.high a cgroup can read while it is being held there: each CPU can give back an unspent
 * batch, and reclaim overshoots by about one more. */
static inline uint64_t memory_high_margin(uint64_t page_bytes, unsigned n_cpus) {
    return CHARGE_BATCH_PAGES * page_bytes * (n_cpus + 1);
}

/* charged is memory.current, or the part of it that matters to the caller. "max" is never reached. */
static inline bool memory_high_is_reached(uint64_t charged, uint64_t high, uint64_t margin) {
    return high != UINT64_MAX && charged >= saturating_sub(high, margin);
}
