/* Some of a process's pages, as ranges of addresses. Reading and advising take the process's mmap lock, so
 * keep them off event loops. */
#pragma once

#include <stdatomic.h>

#include "kernel/process.h"

typedef struct PageRange {
    uint64_t first : 44, n : 20; /* in pages */
} PageRange;

typedef struct PageSet {
    PageRange *ranges; /* ascending */
    size_t n_ranges;
    uint64_t bytes;
} PageSet;

void page_set_done(PageSet *set);

/* The pages that are resident and that no other process maps, from /proc/PID/pagemap. It stops with -E2BIG at
 * so many bytes or ranges, and leaves what it has found. */
int page_set_read_resident(PageSet *set, pid_t pid, uint64_t max_bytes, size_t max_ranges);
/* From the last range to the first, in steps between which it can be cancelled. */
int page_set_advise(const PageSet *set, const Process *process, int advice, const atomic_bool *cancelled);
