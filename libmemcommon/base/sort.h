/* Sorting and tables for the kill path, where qsort() and malloc() may not go. */
#pragma once

#include "base/macro.h"

/* Heapsort: in place and not stable. glibc's qsort() allocates. */
void sort_in_place(void *base, size_t n, size_t size, int (*compare)(const void *, const void *));

/* Reserves address space for a zeroed table. Only the part that gets used costs memory. */
void *table_reserve(size_t capacity, size_t size);
void table_release(void *table, size_t capacity, size_t size);

/* The most processes that one table holds: the kernel's default pid_max. */
#define PROCESSES_MAX 32768

static inline int compare_pids(const void *a, const void *b) {
    return *(const pid_t *) a - *(const pid_t *) b;
}
