/* While free memory is low, protects the working sets of vital apps with memory.low.
 *
 * The kernel scans every cgroup in proportion to its size, however cold the others' pages are. So without
 * this, a reader that floods the cache, or a leak that is being swapped out, evicts the foreground's pages
 * while there is still plenty else to take. For the main thread. */
#pragma once

#include "policy/vital-apps.h"
#include "protect/memory-low.h"

typedef struct ProtectedApp {
    char *cgroup; /* NULL for a free slot */
    uint64_t bytes;
    MemoryLow *limit;
    sd_event_source *exit_source; /* the protection ends with the app's largest process */
} ProtectedApp;

typedef struct Foreground {
    sd_event *event;
    MemoryLowTable *limits;
    ProtectedApp apps[VITAL_APPS_MAX];
} Foreground;

/* Protects these, and no others. */
void foreground_update(Foreground *foreground, const VitalApps *vital);
