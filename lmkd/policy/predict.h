/* Our own rules, which act on where memory is heading and not on a stall that has already happened. Pure.
 *
 * The kernel counts all of the file cache as available. We take out the part that perceptible apps are
 * using, and call the rest headroom. Growth is a reason to look sooner, and hardly one to kill sooner. */
#pragma once

#include "policy/psi-table.h"
#include "policy/trend.h"

/* Starts zeroed. */
typedef struct Forecast {
    uint64_t in_use;   /* the file cache that perceptible apps are using */
    uint64_t defended; /* as much of that as has had room */
    uint64_t headroom; /* what can still be allocated before a rule here holds */
    /* Since reclaim has been going on with no room beside the working set. */
    uint64_t most_in_use;                   /* 0 outside such a time */
    uint64_t kept_before, refaulted_before; /* the counters at its start, in bytes */

    uint64_t calm_room, calm_mapped;
    usec_t moved_at; /* when memory last moved */

    bool protecting, measuring;
    bool wants_scan; /* after this sample */
    usec_t scanned_at;
    uint64_t scanned_room;
} Forecast;

/* With defend false, no working set is reckoned with, and only the backstop is left. */
void forecast_update(Forecast *forecast, bool defend, const Trend *trend, const MemorySample *sample,
                     const Metrics *metrics);

Verdict predict_decide(const Forecast *forecast, const Trend *trend, const Metrics *metrics,
                       bool stalls_count);
/* Sets the verdict's harm. If there is one and there was no verdict, makes one that reaches nobody else.
 */
void predict_add_harm(const Forecast *forecast, const Trend *trend, const MemorySample *sample,
                      const Metrics *metrics, Verdict *verdict);
/* Likewise for focus_at_risk. */
void predict_add_focus(const Trend *trend, const MemorySample *sample, const Metrics *metrics,
                       Verdict *verdict);
/* Narrows the evidence for Android's rules to when a kill would help. */
Evidence predict_weigh_evidence(const Trend *trend, const MemorySample *sample, const Metrics *metrics,
                                Evidence evidence);
/* Whether the kernel would have to kill if we waited any longer. */
bool predict_is_out_of_time(const Trend *trend, const Metrics *metrics);

/* How long it is safe not to look. */
usec_t predict_next_look(const Forecast *forecast, const Trend *trend, const MemorySample *sample,
                         const Metrics *metrics);
