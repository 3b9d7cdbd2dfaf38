/* The descriptors that another process has open. Nothing here allocates or opens the files behind them. */
#pragma once

#include <fcntl.h>
#include <sys/stat.h>

#include "base/macro.h"

/* Valid during the visit. The process may close or replace it at any time. */
typedef struct Descriptor {
    pid_t thread; /* under which /proc shows it: the pid, unless the main thread has exited */
    int number;
    int folder_fd; /* /proc/THREAD/fd */
    const char *name;
} Descriptor;

/* Anything but 0 ends the walk, and is returned. */
typedef int (*DescriptorVisitor)(const Descriptor *descriptor, void *userdata);

/* In the order of their numbers. -ESRCH if the process is gone. */
int descriptors_foreach(pid_t pid, DescriptorVisitor visit, void *userdata);
/* Begins at the number *next. Each descriptor costs one of *budget. When that is spent, the result is -E2BIG,
 * and *next is where another call can go on. */
int descriptors_foreach_bounded(pid_t pid, size_t *budget, uint32_t *next, DescriptorVisitor visit,
                                void *userdata);

/* Enough to tell the kind of file. Go by that first: the fdinfo of some kinds is long, or slow. */
#define DESCRIPTOR_LINK_SIZE 16
/* How its link begins, such as "socket:[" or "/dev/dri/". "" on an error. */
int descriptor_read_link(const Descriptor *descriptor, char ret[static DESCRIPTOR_LINK_SIZE]);
bool descriptor_link_startswith(const Descriptor *descriptor, const char *prefix);
/* Its file in fdinfo. */
int descriptor_read_info(const Descriptor *descriptor, char *buffer, size_t size);
/* From the kernel's cache only: a file on a network must not hold us up. */
int descriptor_stat(const Descriptor *descriptor, unsigned mask, struct statx *ret);
