/* Android's oldest strategy: each level of pressure has a lowest score, and the share of memory that is
 * not swapped moves the level up or down. */
#pragma once

#include "policy/base/verdict.h"
#include "policy/system/metrics.h"

/* Starts zeroed. */
typedef struct LevelTable {
    uint64_t enough_free; /* about the most that was free at a low event; 0 before the first */
} LevelTable;

Verdict level_table_decide(LevelTable *table, const Settings *settings, Level level,
                           const MemorySample *sample, const Metrics *metrics);
