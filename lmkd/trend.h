/* How memory is changing: rates that need more than one sample. Pure. */
#pragma once

#include "gauges.h"

typedef struct TrendPoint {
    usec_t time;
    uint64_t room;               /* what could still be allocated, without what the dying will give back */
    uint64_t scanned, refaulted; /* bytes, since boot */
} TrendPoint;

/* Starts zeroed. Rates are bytes a second. */
typedef struct Trend {
    TrendPoint last, recent, older;
    uint64_t growth;       /* of memory that only a kill gives back */
    uint64_t scan_rate;    /* of global reclaim, over the last half second to a second */
    uint64_t refault_rate; /* likewise, from any reclaim */
} Trend;

void trend_update(Trend *trend, const MemorySample *sample, const Gauges *gauges);

/* Whether stalls and refaults are the whole system's. One cgroup at its limit drives both as high as a real
 * shortage does, but leaves memory free, and its reclaim is not counted as global. */
bool trend_shows_global_shortage(const Trend *trend, const MemorySample *sample, const Gauges *gauges);
