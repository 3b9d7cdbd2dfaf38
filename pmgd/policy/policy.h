/* When a guarded process is in breach. Pure: the caller supplies each sample and its time.
 *
 *   watching --high event--> grace --over, at the limit--> checking --still stalling--> breach
 *       ^----------------------'--------recovered-------------'
 *
 * Anonymous memory over its limit is a breach in any phase. */
#pragma once

#include "base/macro.h"

typedef struct Ceilings {
    uint64_t anon;   /* UINT64_MAX for none */
    uint64_t margin; /* this close under memory.high counts as at it */
    usec_t grace;
} Ceilings;

typedef struct Sample {
    usec_t time;
    uint64_t anon, current, high;
    uint64_t carried; /* of anon, what is charged to a cgroup that the process has left */
    uint64_t high_events;
    bool has_stall; /* false without PSI */
    usec_t stall;   /* the cgroup's total so far */
} Sample;

typedef enum WatchPhase {
    WATCH_IDLE,
    WATCH_GRACE,
    WATCH_CHECK,
} WatchPhase;

typedef enum CeilingBreach {
    BREACH_NONE,
    BREACH_ANON,
    BREACH_HIGH,
    BREACH_COUNT,
} CeilingBreach;

/* Starts zeroed. */
typedef struct Watch {
    WatchPhase phase;
    usec_t deadline; /* of the grace period or the check */
    Sample last, check_start;
    CeilingBreach breach; /* the one that is going on */
    bool announced;
    usec_t announce_after[BREACH_COUNT];
} Watch;

typedef struct CeilingVerdict {
    CeilingBreach breach; /* repeated for as long as it lasts */
    bool announce;        /* once for each, and not too often */
    unsigned stall_percent;
    usec_t next_sample; /* USEC_INFINITY if only a high event can change anything */
} CeilingVerdict;

CeilingVerdict policy_decide(Watch *watch, const Ceilings *ceilings, const Sample *sample);

/* What memory.high must be for a ceiling to cover the pages that a moved process brought with it. */
uint64_t policy_high_for(uint64_t ceiling, uint64_t carried);
