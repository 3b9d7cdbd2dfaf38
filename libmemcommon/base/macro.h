/* The idioms of pure.h, and those that call the system. */
#pragma once

#include <time.h>
#include <unistd.h>

#include "base/pure.h"

/* Returns -EBADF, to be assigned to the variable. Leaves errno alone. */
static inline int safe_close(int fd) {
    if (fd >= 0) {
        int saved = errno;
        close(fd);
        errno = saved;
    }
    return -EBADF;
}

static inline void closep(const int *fd) {
    safe_close(*fd);
}

#define _cleanup_close_ _cleanup_(closep)

static inline usec_t clock_usec(clockid_t clock) {
    struct timespec t = { 0 };

    clock_gettime(clock, &t);
    return (usec_t) t.tv_sec * USEC_PER_SEC + (usec_t) t.tv_nsec / 1000;
}

static inline usec_t now_usec(void) {
    return clock_usec(CLOCK_MONOTONIC);
}

static inline uint64_t page_size(void) {
    return (uint64_t) sysconf(_SC_PAGESIZE);
}
