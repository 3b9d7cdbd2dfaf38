/* Measures how much of their memory the large vital processes really touch. For the working-set thread.
 *
 * It clears a process's referenced bits, and from then on counts the pages that have them again. That also
 * lets the kernel tell the cold pages from the hot at its first look. Both steps walk the process's page
 * tables under its mmap lock, so they are rare, and left out for a process that is still loading. */
#pragma once

#include "policy/usage/usage.h"

#define HOT_PROCESSES_MAX 16

typedef struct HotCount {
    uint64_t size;     /* all of this kind of memory, when the bits were cleared */
    uint64_t counted;  /* of that, touched since */
    uint64_t expected; /* that, and what it is likely to touch yet */
} HotCount;

typedef struct HotProcess {
    pid_t pid; /* 0 for a free entry */
    uint64_t start_time;
    usec_t cleared_at, counted_at, wanted_at;
    HotCount file, anon;
} HotProcess;

/* Starts zeroed. */
typedef struct HotPages {
    HotProcess processes[HOT_PROCESSES_MAX];
} HotPages;

/* Takes a new count into account, of memory that has this size by now. */
void hot_count_add(HotCount *count, const HotProcess *h, uint64_t touched, uint64_t size, usec_t now);

/* Sets measured, seen, hot_file, cold_file and hot_anon of the table's processes, and its flag unfinished. */
void hot_pages_measure(HotPages *hot, UsageTable *table, const UsageTable *before);
