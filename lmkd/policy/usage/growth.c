#include "policy/usage/growth.h"

#include "policy/base/fade.h"

/* It has settled once two of its steps have failed to come. */
static bool goes_on(const Growth *g, const Params *params, usec_t now) {
    return g->until != 0 && now - g->until <= MAX(2 * g->gap, params->scan_max);
}

/* Neither the drift of an app that has loaded, nor a sudden load in one that drifts, is the same growth. But
 * small steps make no scan, so a trickle continues if it would have been seen to. */
static bool continues(const Growth *g, const Params *params, const Interval *i) {
    uint64_t gain = g->size - g->peak, pause = i->to - g->until;
    uint64_t expected = share_of(g->peak - g->from, pause, MAX(g->until - g->since, (usec_t) 1));
    bool trickles =
        gain < memory_margin(i->total) && gain >= share_of(params->growth_step, pause, params->growth_pause);

    return g->until != 0 && (pause <= params->growth_pause || trickles ||
                             MAX(gain, expected) / params->pace_factor <= MIN(gain, expected));
}

static void take_step(Growth *g, const Params *params, const Interval *i) {
    if (continues(g, params, i)) {
        usec_t gap = i->to - g->until;

        g->gap = MAX(gap, g->gap / 2);
        g->rate = fade_to(g->rate, per_second(g->size - g->peak, gap), gap, params->scan_max);
    } else {
        g->from = g->peak;
        g->since = i->from;
        g->gap = 0;
        g->rate = per_second(g->size - g->peak, i->to - i->from);
    }
    g->peak = g->size;
    g->until = i->to;
    g->dip /= 2;
}

void growth_advance(Growth *g, const Growth *before, const Params *params, const Interval *i,
                    usec_t stalled) {
    uint64_t size = g->size;

    *g = i->from != 0 ? *before : (Growth){ .size = size, .from = size, .peak = size };

    /* Its own growth is taken to be spread evenly over all that was taken in the interval. */
    uint64_t horizon = i->total / params->horizon_share, gain = saturating_sub(size, g->size);
    uint64_t owed = saturating_sub(g->debt, saturating_sub(g->size, size));
    g->debt = i->taken < params->growth_step
                  ? owed + gain
                  : fade_to(owed, share_of(gain, horizon, i->taken), i->taken, horizon);
    g->size = size;

    /* Where garbage comes and goes, a peak that is a little higher was only seen at a better moment. */
    g->dip = MAX(g->dip, saturating_sub(g->peak, size));
    if (size >= g->peak + params->growth_step + g->dip)
        take_step(g, params, i);
    else if (goes_on(g, params, i->from))
        g->until += stalled;
    else if (i->to - g->until > params->growth_pause && g->dip >= params->growth_step) {
        g->from = g->peak = size; /* to regain what it has given back is no part of the same growth */
        g->dip = 0;
    }
    g->from = MIN(g->from, size);
}

uint64_t growth_ahead(const Growth *g, const Params *params, usec_t now) {
    if (!goes_on(g, params, now))
        return 0;
    return MIN(growth_taken(g),
               MAX(share_of(g->rate, params->growth_pause, USEC_PER_SEC), params->growth_step));
}

uint64_t growth_blame(const Growth *g, const Params *params, usec_t now, uint64_t weight) {
    uint64_t ahead = growth_ahead(g, params, now);

    if (ahead == 0)
        return MIN(g->debt, weight);
    return MAX(params->growing_factor * MIN(saturating_sub(g->size, g->from), weight + ahead),
               MIN(g->debt, weight));
}
