/* Has hidden apps go to swap first. For the main thread.
 *
 * The kernel takes from every cgroup in proportion to its size, and the apps of a session often share one
 * anyway. So whenever it has swapped some pages, we page out a few times as many of the hidden apps that are
 * idle. That spares the others most of what would have come next, and does nothing on a device that is not
 * swapping. */
#pragma once

#include "base/worker.h"
#include "policy/usage/usage.h"

/* Starts zeroed but for its worker. */
typedef struct HiddenPages {
    Worker *worker;
    bool busy;
    uint64_t swap_used; /* at the last update, with what we have paged out since */
    usec_t updated_at;
} HiddenPages;

void hidden_pages_update(HiddenPages *hidden, const UsageTable *usage);
