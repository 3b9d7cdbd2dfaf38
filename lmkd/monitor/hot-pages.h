/* Measures how much of their mapped files the large vital processes really touch. For the working-set thread.
 *
 * When memory gets low, it clears a process's referenced bits, and from then on counts the pages that have
 * them again. That also lets the kernel tell the cold pages from the hot at its first look. Both steps walk
 * the process's page tables under its mmap lock, so they are rare, and left out for a process that is
 * still loading its files or is reading evicted pages back. */
#pragma once

#include "shared/usage.h"

#define HOT_PROCESSES_MAX 8

/* A process's share of its mapped files that is in use. Both are 0 while nothing is known. */
typedef struct HotBytes {
    uint64_t counted;  /* touched since the clearing */
    uint64_t expected; /* that, and what it is likely to touch yet */
    usec_t since;      /* the clearing */
} HotBytes;

typedef struct HotProcess {
    pid_t pid; /* 0 for a free entry */
    uint64_t start_time;
    usec_t cleared_at, counted_at, wanted_at, grew_at;
    uint64_t file; /* its mapped files when they last grew, or the bits were cleared */
    HotBytes bytes;
} HotProcess;

/* Starts zeroed. */
typedef struct HotPages {
    HotProcess processes[HOT_PROCESSES_MAX];
} HotPages;

/* Whether free memory will last until apps have touched their pages again. If reclaim came sooner after a
 * clearing, it would take the pages in use for cold ones. */
bool hot_pages_have_time(const UsageTable *now, const UsageTable *before, uint64_t free);

/* Whether a process that was asked for at this time has yet to be measured, and soon can be. */
bool hot_pages_are_pending(const HotPages *hot, usec_t now);

/* Takes a new count into account. */
void hot_pages_add_count(HotProcess *h, uint64_t bytes, usec_t now);

/* Nothing is known at the first call, nor of a small process. */
HotBytes hot_pages_measure(HotPages *hot, const ProcessUsage *process, usec_t now, uint64_t margin,
                           bool may_clear);
