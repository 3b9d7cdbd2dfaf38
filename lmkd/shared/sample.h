/* All that the policy knows of the world: one look at the system's memory, and why it was taken. */
#pragma once

#include "kernel/sysmem.h"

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

/* What the last background scan found: see working-set.h. */
typedef struct WorkingSet {
    uint64_t vital_file;  /* mapped by perceptible processes that are running */
    uint64_t vital_anon;  /* their anonymous memory, as far as it is protected */
    uint64_t busy_file;   /* mapped by any process that is running */
    uint64_t vital_hot;   /* as much of vital_file as has been seen to be in use; 0 while memory is ample */
    uint64_t vital_read;  /* cache that the perceptible ones read again and again, without mapping it */
    uint64_t focused_hot; /* the part of vital_hot that focused apps have used lately */
    uint64_t mapped;      /* by everyone, at that time */
    bool unfinished;      /* a measurement needs another scan */
} WorkingSet;

typedef struct MemorySample {
    usec_t time;
    EventSource source;
    bool has_reclaim_event; /* the kernel will say when reclaim begins */
    Level event;
    uint64_t page_size;
    MemInfo memory;   /* free and available with what the CPUs have parked */
    VmStat counters;  /* with the scans of global reclaim alone */
    Watermarks marks; /* without any boost */
    PressureStall stall;
    SwapInfo swap;
    bool swap_is_slow;    /* tasks have been waiting for the disk to take pages: see trend_judge_swap() */
    uint64_t zfs_cache;   /* what ZFS would give back */
    uint64_t pinned_slab; /* the part of SReclaimable that is in use */
    ReclaimTrace trace;
    WorkingSet working_set;
    uint64_t dying; /* held by processes that have been killed: it is on its way back */
} MemorySample;
