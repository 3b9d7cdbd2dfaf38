/* The memory of DRM clients. One that several descriptors or processes share counts once, for the first. */
#pragma once

#include "base/record.h"
#include "kernel/dmabuf.h"

typedef struct GpuSizes {
    uint64_t total, resident, in_ram;
    uint32_t clients;
} GpuSizes;

/* Starts zeroed. */
typedef struct GpuUsage {
    DrmClient *seen;
    size_t n_seen;
    GpuSizes all, latest; /* of the last process that was added */
} GpuUsage;

void gpu_usage_done(GpuUsage *usage);
int gpu_usage_add_process(GpuUsage *usage, pid_t pid);
int gpu_usage_add_client(const DrmClient *client, void *usage);

/* Sets gpu_bytes, gpu_ram_bytes and gpu_clients. */
void gpu_sizes_describe(const GpuSizes *sizes, Record *record);
/* Prints a sentence, if there is any client. */
void gpu_sizes_print(const GpuSizes *sizes);
