/* One look at the system's memory, and why it was taken. */
#pragma once

#include "kernel/readings.h"

/* The level of a kernel event, and of the Pressure property. */
typedef enum Level {
    LEVEL_NONE, /* for an event: there was none, and this is a poll */
    LEVEL_LOW,
    LEVEL_MEDIUM,
    LEVEL_CRITICAL,
    LEVEL_COUNT,
} Level;

static inline const char *level_name(Level level) {
    return (const char *const[LEVEL_COUNT]){ "none", "low", "medium", "critical" }[level];
}

typedef enum EventSource {
    SOURCE_PSI,
    SOURCE_VMPRESSURE,
    SOURCE_TIMER,
    SOURCE_NONE, /* monitoring has not been started */
} EventSource;

/* What the kernel's tracepoints say of reclaim. Without them, counters in vmstat stand in. */
typedef struct ReclaimTrace {
    bool available;
    bool kswapd;         /* is awake */
    usec_t direct_since; /* start of the longest direct reclaim under way, or 0 */
} ReclaimTrace;

typedef struct MemorySample {
    usec_t time;
    usec_t cost; /* how long it took to read */
    EventSource source;
    bool has_reclaim_event; /* the kernel will say when reclaim begins */
    Level event;
    uint64_t page_size;
    MemInfo memory;   /* free and available with what the CPUs have parked */
    VmStat counters;  /* with the scans of global reclaim alone */
    Watermarks marks; /* without any boost */
    PressureStall stall;
    SwapInfo swap;
    bool panics_on_oom;   /* vm.panic_on_oom */
    uint64_t zfs_cache;   /* what ZFS would give back */
    uint64_t pinned_slab; /* the part of SReclaimable that is in use */
    ReclaimTrace trace;
    uint64_t dying; /* held by processes that have been killed: it is on its way back */
} MemorySample;
