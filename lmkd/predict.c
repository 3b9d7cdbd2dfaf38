#include "predict.h"

#include "names.h"

/* From a look to the first freed pages: the interval, the choice of a victim, and the start of its exit. */
#define REACTION_TIME (40 * USEC_PER_MSEC)

#define LOOK_INTERVAL_MIN (10 * USEC_PER_MSEC)
#define LOOK_INTERVAL_MAX (2 * USEC_PER_SEC)
/* We plan for a program that starts to fill all of RAM in this time. */
#define FILL_TIME (1200 * USEC_PER_MSEC)

/* Growth brings a kill forward only by the time that the kill takes, and by a bounded amount, because a
 * fast allocation may stop at any moment. */
static uint64_t reaction_allowance(const Trend *trend, const Gauges *g) {
    return MIN(trend->growth / (USEC_PER_SEC / REACTION_TIME), 2 * g->margin);
}

uint64_t predict_headroom(const Gauges *g) {
    return saturating_sub(g->spare + g->swap_gain, 2 * g->margin);
}

bool predict_is_out_of_time(const Trend *trend, const Gauges *g) {
    return g->spare + g->swap_gain < g->margin + reaction_allowance(trend, g);
}

/* With no swap and little cache, a leak reaches the kernel's killer with hardly a stall on the way. */
Verdict predict_decide(const Trend *trend, const Gauges *g) {
    uint64_t left = g->spare + g->swap_gain, last_resort = g->margin + reaction_allowance(trend, g);
    Verdict verdict = VERDICT_NONE;

    if (left >= last_resort + g->margin)
        return verdict;

    bool final = left < last_resort;
    verdict.reason = KILL_LOW_AVAILABLE;
    verdict.min_score = final ? 0 : SCORE_PERCEPTIBLE + 1;
    verdict_explain(&verdict, "available memory is low (%llukB < %llukB)", kb(left),
                    kb(final ? last_resort : last_resort + g->margin));
    return verdict;
}

usec_t predict_next_look(const Trend *trend, const MemorySample *s, const Gauges *g) {
    uint64_t rate =
        MAX(s->memory.total / (FILL_TIME / USEC_PER_MSEC), 2 * trend->growth / 1000); /* a millisecond */
    uint64_t distance = MAX(predict_headroom(g), g->margin / 2);

    return CLAMP(distance / MAX(rate, UINT64_C(1)) * USEC_PER_MSEC, LOOK_INTERVAL_MIN, LOOK_INTERVAL_MAX);
}
