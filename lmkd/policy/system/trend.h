/* How the system's memory is changing: what needs more than one sample. */
#pragma once

#include "policy/system/metrics.h"

typedef struct TrendPoint {
    usec_t time;
    uint64_t room;                            /* without what the dying will give back */
    uint64_t scanned, refaulted, swapped_out; /* bytes, since boot */
    usec_t all_stalled;                       /* since boot */
} TrendPoint;

/* Starts zeroed. Rates are a second's worth, averaged. */
typedef struct Trend {
    TrendPoint last;
    uint64_t growth;    /* of memory that only a kill gives back */
    uint64_t scan_rate; /* of global reclaim alone */
    uint64_t refault_rate;
    usec_t all_stalled_rate;
    usec_t worked_at; /* when tasks last ran, or swap last took pages */
} Trend;

void trend_update(Trend *trend, const Params *params, const MemorySample *sample, const Metrics *metrics);

/* Whether stalls and refaults are the whole system's. One cgroup at its limit drives both as high as a real
 * shortage does, but leaves memory free, and its reclaim is not counted as global. */
bool trend_shows_global_reclaim(const Trend *trend, const MemorySample *sample, const Metrics *metrics);
/* What will be taken while a kill is on its way. It is bounded, since a fast allocation may stop at any
 * moment. */
uint64_t trend_reaction(const Trend *trend, const Params *params, const Metrics *metrics);
