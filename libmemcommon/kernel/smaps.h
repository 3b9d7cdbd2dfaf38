/* A process's mappings and what each costs: /proc/PID/smaps, smaps_rollup and maps.
 *
 * The kernel walks page tables under the process's mmap lock for these, so keep them off event loops.
 * Readers give -ESRCH for a process that is gone or goes meanwhile, -EACCES without the right to trace it,
 * and -EOPNOTSUPP on a kernel without CONFIG_PROC_PAGE_MONITOR. */
#pragma once

#include <stdio.h>

#include "base/macro.h"

typedef struct Footprint {
    uint64_t vss, rss, pss;
    uint64_t shared_clean, shared_dirty, private_clean, private_dirty;
    uint64_t referenced, anonymous, swap, swap_pss;
    uint64_t lazy_free;                     /* given up with MADV_FREE, and not written since */
    uint64_t pss_anon, pss_file, pss_shmem; /* only in a rollup */
} Footprint;

void footprint_add(Footprint *sum, const Footprint *part);

static inline uint64_t footprint_uss(const Footprint *footprint) {
    return footprint->private_clean + footprint->private_dirty;
}

typedef struct Mapping {
    uint64_t start, end, offset, inode;
    char permissions[5];
    bool shared;
    const char *name; /* raw bytes, "" if it has none; valid during the visit */
    Footprint footprint;
} Mapping;

typedef enum MappingKind {
    MAPPING_HEAP, /* with the stacks of further threads, which the kernel does not mark */
    MAPPING_STACK,
    MAPPING_LIBRARY,
    MAPPING_SHARED_MEMORY,
    MAPPING_DEVICE,
    MAPPING_OTHER,
    MAPPING_KINDS,
} MappingKind;

MappingKind mapping_kind(const Mapping *mapping);

/* A negative result ends the walk, and is returned. */
typedef int (*MappingVisitor)(const Mapping *mapping, void *userdata);

/* Streams smaps or maps, in the order of addresses. -EBADMSG for a line that makes no sense. */
int smaps_parse(FILE *file, MappingVisitor visit, void *userdata);
int smaps_foreach(pid_t pid, MappingVisitor visit, void *userdata);
/* Far cheaper, but of the footprint only vss is known. */
int maps_foreach(pid_t pid, MappingVisitor visit, void *userdata);

/* The sum over all mappings, but for vss, which is left 0. */
int smaps_rollup_parse(const char *text, Footprint *ret);
int smaps_rollup_read(pid_t pid, Footprint *ret);

/* Once the main thread has exited, the pid shows no memory. This finds a thread whose id can be given to the
 * readers in its place. -ESRCH for zombies and kernel threads too. */
int smaps_find_thread(pid_t pid, pid_t *ret_thread, uint64_t *ret_vss);
