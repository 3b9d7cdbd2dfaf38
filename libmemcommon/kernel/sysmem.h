/* Reads the system's memory files into the structs of readings.h. Parsers take text, so that fixtures can
 * feed them, and allocate nothing. */
#pragma once

#include "base/macro.h"
#include "kernel/readings.h"

/* -ENODATA if a value is missing, -EBADMSG if one is no number or they contradict each other. */
int meminfo_parse(const char *text, MemInfo *ret);
int meminfo_read(MemInfo *ret);

int vmstat_parse(const char *text, VmStat *ret);
int vmstat_read(VmStat *ret);

/* Streams the file, which grows with the number of nodes and CPUs, through a small buffer. */
int watermarks_read(int zoneinfo_fd, uint64_t page, Watermarks *ret);

/* From /proc/sys/fs/dentry-state and inode-nr: the most that dropping unused dentries and inodes could free.
 */
int slab_freeable_parse(const char *dentry_state, const char *inode_nr, uint64_t *ret);
/* How much of SReclaimable is held by open files, tmpfs and the like, so that reclaim cannot free it. */
uint64_t slab_read_pinned(const MemInfo *memory);

int pressure_parse(const char *text, PressureStall *ret);

int zram_stat_parse(const char *text, ZramStat *ret);
/* How much of so much free swap the device can take before it reaches its limit. */
uint64_t zram_stat_usable(const ZramStat *zram, uint64_t free);

/* Can wait for as long as a zram device writes back. */
int swap_info_read(SwapInfo *ret);
/* An estimate of what a reading has become, now that SwapFree has changed. zram is taken to be used first. */
SwapInfo swap_info_adjust(SwapInfo info, uint64_t free_then, uint64_t free_now);

/* From /proc/spl/kstat/zfs/arcstats: how far ZFS's cache can shrink. /proc/meminfo counts all of it as used.
 */
int zfs_arc_parse(const char *text, uint64_t *ret_reclaimable);
