/* When to move pages on from zram, which ones, and how many. Pure.
 *
 * zram cannot tell whose a page is, only how long nobody has read it. The oldest are those that cached apps
 * did not need when they last returned. So nothing is done unless an app is cached, and nothing younger than
 * the cached apps is taken while there is time. */
#pragma once

#include "base/macro.h"

#define WRITE_BUDGET_PERIOD (UINT64_C(24) * 3600 * USEC_PER_SEC)

/* What has been written in the day that began at a time on the wall clock. */
typedef struct WriteBudget {
    usec_t day_began;
    uint64_t written;
} WriteBudget;

/* Begins a new day when one has passed. A device may have no clock that lasts through a reboot, so one that
 * is behind counts for nothing, and a day's running (since the last new day) counts too. Returns whether it
 * began one. */
bool write_budget_advance(WriteBudget *budget, usec_t realtime, usec_t running);

typedef struct ZramSituation {
    usec_t now;
    usec_t cached_since; /* of the app that has been cached longest, or USEC_INFINITY without one */
    usec_t idle_time;    /* the setting */
    bool pressure, disk_is_busy;
    uint64_t ram, zram_ram;
    uint64_t daily, written; /* daily is 0 without a backing device */
    bool can_recompress;
} ZramSituation;

/* Starts zeroed. */
typedef struct ZramPolicy {
    usec_t urgent_age;            /* 0 outside a shortage */
    usec_t urgent_at, leisure_at; /* no step of that kind comes sooner */
    usec_t backoff;
} ZramPolicy;

typedef struct ZramPlan {
    usec_t at; /* now for a step; else when to ask again, or USEC_INFINITY */
    bool urgent, recompress;
    usec_t age;
    uint64_t write_max;
} ZramPlan;

ZramPlan zram_policy_plan(ZramPolicy *policy, const ZramSituation *situation);

typedef struct ZramOutcome {
    uint64_t written;
    bool failed, ageless;
} ZramOutcome;

void zram_policy_note_step(ZramPolicy *policy, const ZramPlan *plan, const ZramOutcome *outcome,
                           usec_t idle_time, usec_t now);
