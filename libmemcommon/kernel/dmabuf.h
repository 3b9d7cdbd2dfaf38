/* Graphics memory, which is mostly in no process's resident size and no cgroup's charge: the DMA-BUFs and
 * DRM clients behind a process's descriptors. Nothing here allocates. Looking at another user's process takes
 * CAP_SYS_PTRACE and CAP_DAC_READ_SEARCH. */
#pragma once

#include "base/macro.h"

/* The kernel allows a buffer's name 32 bytes, and drivers keep theirs as short. */
#define DMABUF_NAME_MAX 48

/* Strings are raw bytes. */
typedef struct DmaBuf {
    uint64_t inode; /* the same in every process that holds the buffer */
    uint64_t size;
    uint64_t references; /* by descriptors, mappings, GEM handles and drivers, in all processes */
    char exporter[DMABUF_NAME_MAX];
    char name[DMABUF_NAME_MAX];
} DmaBuf;

/* One open() of a GPU. The three first fields identify it; sizes are summed over its memory regions. */
typedef struct DrmClient {
    char driver[DMABUF_NAME_MAX];
    char device[DMABUF_NAME_MAX]; /* the PCI address, if any */
    uint64_t id;
    uint64_t total, shared, resident;
    uint64_t resident_system, shared_system; /* the parts that are in RAM, and not on a graphics card */
    bool tells_shared;                       /* without that, shared buffers look like any others */
} DrmClient;

/* Both take an fdinfo file, and give -ENODATA for another kind of descriptor. Linux 5.10 tells no inode,
 * which is 0 then, and only some DRM drivers describe their clients. */
int dmabuf_parse(const char *text, DmaBuf *ret);
int drm_client_parse(const char *text, DrmClient *ret);

/* Whether a descriptor's link, or the name of a mapping, is that of a DMA-BUF. */
static inline bool path_is_dmabuf(const char *path) {
    return startswith(path, "/dmabuf:");
}

/* Called once for each descriptor, so duplicates are the caller's to drop. Anything but 0 ends the walk. */
typedef struct GraphicsVisitor {
    int (*buffer)(const DmaBuf *buffer, void *userdata);
    int (*client)(const DrmClient *client, void *userdata); /* optional: a driver may block to answer */
    int (*silent_client)(void *userdata);                   /* optional: the driver has no statistics */
} GraphicsVisitor;

/* Returns what ended the walk, or 0; -ESRCH if the process is gone. */
int graphics_foreach(pid_t pid, const GraphicsVisitor *visitor, void *userdata);

/* Like graphics_foreach(), but returns 1 once *budget descriptors have been looked at, and lowers that. */
int graphics_foreach_bounded(pid_t pid, const GraphicsVisitor *visitor, void *userdata, size_t *budget);

/* Calls visit for each mapping of a DMA-BUF. Unlike the rest, this waits for the process's mmap lock. */
int dmabuf_foreach_mapping(pid_t pid, void (*visit)(uint64_t inode, void *userdata), void *userdata);

/* The size of the buffers that a process holds descriptors of, each counted once. Fit for the kill path, so
 * its work is bounded: it returns 1, and the sum so far, for a process with too many descriptors. A dying
 * process can be asked until it closes them, which it does after it has freed its memory. */
int dmabuf_process_total(pid_t pid, uint64_t *ret_bytes);
