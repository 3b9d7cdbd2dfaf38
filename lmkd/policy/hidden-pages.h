/* Has hidden apps go to swap first.
 *
 * The kernel takes from every cgroup in proportion to its size, and the apps of a session often share one
 * anyway. So whenever it has swapped some pages, we page out a few times as many of the hidden apps that are
 * idle. That spares the others most of what would have come next, and does nothing on a device that is not
 * swapping. */
#pragma once

#include "policy/system/sample.h"
#include "policy/usage/usage.h"

/* Starts zeroed. */
typedef struct HiddenPages {
    bool busy;
    uint64_t swap_used; /* at the last update, with what we have paged out since */
    usec_t updated_at;
} HiddenPages;

static inline bool hidden_pages_takes(const UsageTable *usage, const ProcessUsage *p) {
    return p->visibility == VISIBILITY_HIDDEN && p->busy_at != usage->time;
}

/* How much to page out, for what the kernel has swapped since the last call. */
uint64_t hidden_pages_plan(HiddenPages *hidden, const MemInfo *memory, usec_t now);
