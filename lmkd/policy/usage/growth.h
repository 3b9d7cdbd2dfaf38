/* How a size has grown, and how much of a shortage that explains.
 *
 * What is still growing answers for all that it has taken since it began, whether that was a second or a week
 * ago. What has settled answers for its debt: its growth, which fades as more memory is taken, and not with
 * time. Neither answers for more than its death would free or prevent. */
#pragma once

#include "policy/base/params.h"

typedef struct Growth {
    uint64_t size, debt;

    /* Its latest growth at one pace. */
    uint64_t from, peak; /* sizes */
    uint64_t dip;        /* how far it has lately been under its peak */
    usec_t since, until; /* both 0 if it has not grown */
    usec_t gap;          /* between its latest steps */
    uint64_t rate;       /* bytes a second, lately */
} Growth;

/* The time between two tables. */
typedef struct Interval {
    usec_t from, to; /* the first is 0 if there is no table before, and then nothing has grown */
    uint64_t taken;  /* by the whole system */
    uint64_t total;
} Interval;

/* Works out all but the size. stalled is the part of the interval in which it could not have grown. */
void growth_advance(Growth *growth, const Growth *before, const Params *params, const Interval *interval,
                    usec_t stalled);

static inline uint64_t growth_taken(const Growth *g) {
    return MAX(saturating_sub(g->size, g->from), g->debt);
}

/* What it is likely to take yet; 0 if it has settled. */
uint64_t growth_ahead(const Growth *growth, const Params *params, usec_t now);
/* weight is what its death would free. */
uint64_t growth_blame(const Growth *growth, const Params *params, usec_t now, uint64_t weight);
