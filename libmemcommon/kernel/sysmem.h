/* The system's memory files, as plain structs. Parsers take text, so that fixtures can feed them, and
 * allocate nothing. Sizes are bytes; event counters are as the kernel counts them, in pages. */
#pragma once

#include "base/macro.h"

typedef struct MemInfo {
    uint64_t total, free, available, buffers, cached, swap_cached;
    uint64_t active_anon, inactive_anon, active_file, inactive_file, unevictable;
    uint64_t swap_total, swap_free, dirty, writeback, anon, mapped, shmem;
    uint64_t slab_reclaimable, slab_unreclaimable, kernel_stack, page_tables, cma_free;
    uint64_t zswap, zswapped; /* the pool, and what is stored in it; 0 before Linux 5.19 */
    uint64_t gpu_reclaimable; /* freed pages in graphics drivers' pools; 0 before Linux 7.2 */
} MemInfo;

/* -ENODATA if a value is missing, -EBADMSG if one is no number or they contradict each other. */
int meminfo_parse(const char *text, MemInfo *ret);
int meminfo_read(MemInfo *ret);

typedef struct VmStat {
    uint64_t refaults;                         /* of file pages, in cgroup reclaim too */
    uint64_t refaults_anon;                    /* 0 before Linux 5.9 */
    uint64_t scan_direct, scan_kswapd, refill; /* before Linux 7.1, the first two leave out cgroup reclaim */
    uint64_t allocation_stalls;                /* how often global direct reclaim has begun */
    uint64_t swapped_out;
    uint64_t oom_kills; /* by the kernel, in a cgroup too */
} VmStat;

int vmstat_parse(const char *text, VmStat *ret);
int vmstat_read(VmStat *ret);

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

/* Streams the file, which grows with the number of nodes and CPUs, through a small buffer. */
int watermarks_read(int zoneinfo_fd, uint64_t page, Watermarks *ret);

/* From /proc/sys/fs/dentry-state and inode-nr: the most that dropping unused dentries and inodes could free.
 */
int slab_freeable_parse(const char *dentry_state, const char *inode_nr, uint64_t *ret);
/* How much of SReclaimable is held by open files, tmpfs and the like, so that reclaim cannot free it. */
uint64_t slab_read_pinned(const MemInfo *memory);

/* A small slab is mostly in use, and of no account. */
static inline uint64_t slab_notable(const MemInfo *memory) {
    return saturating_sub(memory->slab_reclaimable, memory->total / 32);
}

typedef struct PressureLine {
    unsigned avg10; /* hundredths of a percent */
    usec_t total;
} PressureLine;

/* /proc/pressure/memory, or a cgroup's memory.pressure. */
typedef struct PressureStall {
    PressureLine some, full;
} PressureStall;

int pressure_parse(const char *text, PressureStall *ret);

/* The first columns of a zram device's mm_stat. */
typedef struct ZramStat {
    uint64_t original, compressed, used;
    uint64_t limit; /* on the last of those; 0 for none */
} ZramStat;

int zram_stat_parse(const char *text, ZramStat *ret);
/* How much of so much free swap the device can take before it reaches its limit. */
uint64_t zram_stat_usable(const ZramStat *zram, uint64_t free);

typedef struct SwapInfo {
    uint64_t disk_free, zram_free; /* in uncompressed bytes, and within each zram device's limit */
    ZramStat zram; /* summed over the zram devices that are used for swap, without what they wrote back */
    uint64_t zswap_percent; /* of RAM that its pool may take; 0 if it is off */
} SwapInfo;

/* Can wait for as long as a zram device writes back. */
int swap_info_read(SwapInfo *ret);
/* An estimate of what a reading has become, now that SwapFree has changed. zram is taken to be used first. */
SwapInfo swap_info_adjust(SwapInfo info, uint64_t free_then, uint64_t free_now);

/* From /proc/spl/kstat/zfs/arcstats: how far ZFS's cache can shrink. /proc/meminfo counts all of it as used.
 */
int zfs_arc_parse(const char *text, uint64_t *ret_reclaimable);
