/* The referenced bits of a process's pages, which tell what it has touched since they were cleared.
 *
 * There is one set of them, and two users: lmkd and `memctl wss`. The second holds a lock on
 * /proc/PID/clear_refs while it measures, and the first leaves the process alone meanwhile. Nothing here
 * allocates. */
#pragma once

#include "base/macro.h"

/* Returns a descriptor that holds the lock, or -EBUSY. */
int referenced_lock(pid_t pid);
int referenced_clear_all(int locked_fd);
int referenced_clear_files(int locked_fd);

typedef struct ReferencedFiles {
    uint64_t touched, pss; /* of its mapped files and shared memory */
} ReferencedFiles;

/* From an open /proc/PID/smaps. It goes mapping by mapping, so the bits of anonymous pages do not matter. */
int referenced_read_files(int smaps_fd, ReferencedFiles *ret);
