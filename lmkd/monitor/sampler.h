/* Takes samples. The main files stay open and the buffer is its own, so a sample allocates nothing. One
 * thread uses a sampler. */
#pragma once

#include "monitor/swap-reader.h"
#include "policy/system/sample.h"

typedef struct Sampler {
    int meminfo_fd, vmstat_fd, zoneinfo_fd, pressure_fd; /* the last is negative without PSI */
    int zfs_fd;                                          /* negative without ZFS */
    SwapReader *swap;
    Watermarks marks;
    bool panics_on_oom; /* read with the marks */
    usec_t marks_time;
    uint64_t most_accounted; /* the most RAM that /proc/meminfo has explained since then */
    VmStat seen, global;     /* as last read, and without the scans of cgroup reclaim */
} Sampler;

#define SAMPLER_NULL ((Sampler){ -EBADF, -EBADF, -EBADF, -EBADF, -EBADF })

int sampler_open(Sampler *sampler, SwapReader *swap);
void sampler_close(Sampler *sampler);

/* Fills in what the kernel's files say. On an error, *ret_file names the one that made no sense. */
int sampler_read(Sampler *sampler, MemorySample *ret, const char **ret_file);
