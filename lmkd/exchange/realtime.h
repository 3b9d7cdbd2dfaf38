/* What keeps the kill path running when nothing else does. */
#pragma once

#include <pthread.h>

#include "base/macro.h"

/* Locks all of our code and the C library's at once, and all data and libsystemd's code from their first use
 * on. */
int realtime_lock_memory(void);
/* Unlocks the code of libraries that were loaded since then. musl's dlclose() leaves them mapped. */
void realtime_unlock_libraries(void);
/* Touches so many more bytes of the calling thread's stack. */
void realtime_touch_stack(size_t size);

enum {
    PRIORITY_KILLER = 1,         /* behind audio and control loops, which a scan would hold up */
    PRIORITY_KILLER_RAISED = 98, /* while those leave it no time */
    PRIORITY_WATCHDOG = 99,
};

/* For the calling thread. If real-time scheduling is refused, as in a cgroup with no real-time budget, this
 * takes the best nice value in its place, and still returns the error. */
int realtime_set_priority(int priority);

/* A mutex whose holder runs at the priority of whoever waits. Hold it only to copy memory. */
void realtime_mutex_init(pthread_mutex_t *mutex);

static inline void unlockp(pthread_mutex_t **mutex) {
    pthread_mutex_unlock(*mutex);
}

/* Holds a mutex to the end of the block. */
/* NOLINTBEGIN(bugprone-macro-parentheses): it is a declaration */
#define LOCKED(mutex)                                                                                        \
    __attribute__((unused)) _cleanup_(unlockp) pthread_mutex_t *locked_ = (pthread_mutex_lock(mutex), mutex)
/* NOLINTEND(bugprone-macro-parentheses) */
