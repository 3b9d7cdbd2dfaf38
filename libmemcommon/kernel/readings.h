/* What the kernel's files say, as plain structs, apart from the code that reads them. Sizes are bytes; event
 * counters are as the kernel counts them, in pages. */
#pragma once

#include "base/pure.h"

typedef struct MemInfo {
    uint64_t total, free, available, buffers, cached, swap_cached;
    uint64_t active_anon, inactive_anon, active_file, inactive_file, unevictable;
    uint64_t swap_total, swap_free, dirty, writeback, anon, mapped, shmem;
    uint64_t slab_reclaimable, slab_unreclaimable, kernel_stack, page_tables, cma_free;
    uint64_t zswap, zswapped; /* the pool, and what is stored in it; 0 before Linux 5.19 */
    uint64_t gpu_reclaimable; /* freed pages in graphics drivers' pools; 0 before Linux 7.2 */
} MemInfo;

/* A small slab is mostly in use, and of no account. */
static inline uint64_t slab_notable(const MemInfo *memory) {
    return saturating_sub(memory->slab_reclaimable, memory->total / 32);
}

typedef struct VmStat {
    uint64_t refaults;                         /* of file pages, in cgroup reclaim too */
    uint64_t refaults_anon;                    /* 0 before Linux 5.9 */
    uint64_t scan_direct, scan_kswapd, refill; /* before Linux 7.1, the first two leave out cgroup reclaim */
    uint64_t allocation_stalls;                /* how often global direct reclaim has begun */
    uint64_t swapped_out;
    uint64_t oom_kills; /* by the kernel, in a cgroup too */
} VmStat;

/* Over all populated zones of all nodes, each zone's mark plus its largest protection. */
typedef struct Watermarks {
    uint64_t min, low, high;
    uint64_t boost;   /* how much of each is a passing boost against fragmentation; 0 before Linux 5.17 */
    uint64_t per_cpu; /* free pages on the CPUs' own lists, which /proc/meminfo counts nowhere */

    /* The kernel's own allocations cannot use a Movable or HighMem zone. */
    bool has_user_zones;
    uint64_t kernel_spare; /* in the other zones: free memory and file cache, over the low watermark */
    uint64_t kernel_anon;  /* in the other zones */

    bool scans_include_cgroups; /* the counters of VmStat do, as from Linux 7.1 */
} Watermarks;

typedef struct PressureLine {
    unsigned avg10; /* hundredths of a percent */
    usec_t total;
} PressureLine;

/* /proc/pressure/memory, or a cgroup's memory.pressure. */
typedef struct PressureStall {
    PressureLine some, full;
} PressureStall;

/* The first columns of a zram device's mm_stat. */
typedef struct ZramStat {
    uint64_t original, compressed, used;
    uint64_t limit; /* on the last of those; 0 for none */
} ZramStat;

typedef struct SwapInfo {
    uint64_t disk_free, zram_free; /* in uncompressed bytes, and within each zram device's limit */
    ZramStat zram; /* summed over the zram devices that are used for swap, without what they wrote back */
    uint64_t zswap_percent; /* of RAM that its pool may take; 0 if it is off */
} SwapInfo;

/* How far proc_read_unnamed_shmem() has got. Starts zeroed. */
typedef struct DescriptorWalk {
    uint64_t bytes;
    uint32_t next;
} DescriptorWalk;
