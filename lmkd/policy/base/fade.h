/* Exponential averages whose result does not depend on how often one looks. They use integers, so that every
 * machine gets the same. */
#pragma once

#include "base/pure.h"

/* value * exp(-elapsed / constant), from the first terms of the series. */
static inline uint64_t fade(uint64_t value, uint64_t elapsed, uint64_t constant) {
    const uint64_t one = 1 << 16, x = share_of(one, elapsed, constant);

    if (x >= 16 * one)
        return 0;
    return share_of(value, one, one + x + x * x / one / 2 + x * x / one * x / one / 6);
}

/* Moves an average towards a level that has held for so long. */
static inline uint64_t fade_to(uint64_t average, uint64_t level, usec_t elapsed, usec_t constant) {
    return fade(average, elapsed, constant) + level - fade(level, elapsed, constant);
}

static inline uint64_t per_second(uint64_t amount, usec_t span) {
    return share_of(amount, USEC_PER_SEC, MAX(span, (usec_t) 1));
}
