#pragma once

#include "base/macro.h"

static inline int by_time(const void *a, const void *b) {
    return CMP(*(const usec_t *) a, *(const usec_t *) b);
}

/* Sorts them. */
static inline usec_t median(usec_t *times, size_t n) {
    qsort(times, n, sizeof(usec_t), by_time);
    return times[n / 2];
}
