/* Starting threads, and asserting which one is running. docs/architecture.md says what each thread owns. */
#pragma once

#include <assert.h>
#include <pthread.h>
#include <signal.h>

#include "base/macro.h"

typedef enum ThreadRole {
    THREAD_MAIN,
    THREAD_WORKER,
    THREAD_KILLER,
    THREAD_WATCHDOG,
    THREAD_REAPER,
    THREAD_WORKING_SET,
    THREAD_SWAP,
} ThreadRole;

/* Ends a thread's system call with EINTR. All other signals stay with the main thread. */
#define SIGNAL_INTERRUPT SIGRTMIN

extern _Thread_local ThreadRole thread_role;
#define assert_thread(role) assert(thread_role == (role))

/* Starts a thread with a small stack, and names it after its role. ret may be NULL. */
int thread_start(pthread_t *ret, ThreadRole role, void *(*function)(void *), void *userdata);
