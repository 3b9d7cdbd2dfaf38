/* Reads a usage table from /proc and the cgroups. Allocates nothing.
 *
 * A process that has had no CPU time cannot have grown, and CPU time is read without opening a file. So only
 * those that have run since the table before are looked at closely. Only a background scan takes a process's
 * mmap lock, which one that is short of memory can hold for seconds. */
#pragma once

#include <stdatomic.h>

#include "exchange/score-table.h"
#include "exchange/short-cgroups.h"
#include "exchange/unit-scores.h"
#include "exchange/visibility-table.h"
#include "monitor/preference.h"
#include "policy/usage/usage.h"

typedef enum ScanKind {
    SCAN_URGENT,     /* before a kill: every score, and few descriptors */
    SCAN_BACKGROUND, /* in the background: also what processes read, and their graphics memory */
    SCAN_THOROUGH,   /* for a client: the idle too, whom others may have moved or swapped out */
} ScanKind;

typedef struct ScanSources {
    ScoreTable *scores;
    UnitScores *unit_scores;
    SharedPatterns *patterns;
    VisibilityTable *visibility;
    ShortCgroups *short_cgroups;
    const atomic_uint *stall_budget_ms;
} ScanSources;

/* Leaves the table ready for usage_table_derive(). */
int scan_usage(const ScanSources *sources, ScanKind kind, const UsageTable *before, UsageTable *ret);
