/* The referenced bits of a process's pages, which tell what it has touched since they were cleared.
 *
 * There is one set of them, and two users: lmkd and `memctl wss`. The second holds a lock on
 * /proc/PID/clear_refs while it measures, and the first leaves the process alone meanwhile. Nothing here
 * allocates. */
#pragma once

#include "base/macro.h"

/* Returns a descriptor that holds the lock, or -EBUSY. */
int referenced_lock(pid_t pid);
int referenced_clear(int locked_fd);

typedef struct ReferencedPages {
    uint64_t anon, file; /* that were touched; the second with shared memory */
    uint64_t file_pss;   /* of all its mapped files and shared memory */
} ReferencedPages;

/* From an open /proc/PID/smaps. */
int referenced_read(int smaps_fd, ReferencedPages *ret);
