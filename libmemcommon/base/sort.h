/* Sorting for the kill path, where qsort() may not go. */
#pragma once

#include "base/pure.h"

/* Heapsort: in place and not stable. glibc's qsort() allocates. */
void sort_in_place(void *base, size_t n, size_t size, int (*compare)(const void *, const void *));

static inline int compare_pids(const void *a, const void *b) {
    return *(const pid_t *) a - *(const pid_t *) b;
}
