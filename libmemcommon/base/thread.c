#include "base/thread.h"

#include <semaphore.h>

/* Twice the deepest use: a walk of nested cgroups that ends in the reading of a status file. */
#define STACK_SIZE (256 * KIB)

typedef struct ThreadStart {
    ThreadRole role;
    void *(*function)(void *);
    void *userdata;
    sem_t *copied;
} ThreadStart;

_Thread_local ThreadRole thread_role;

static void *thread_main(void *userdata) {
    static const char *const names[] = {
        NULL, "worker", "killer", "watchdog", "reaper", "working-set", "swap"
    };
    const ThreadStart start = *(ThreadStart *) userdata;

    thread_role = start.role;
    (void) pthread_setname_np(pthread_self(), names[start.role]);
    sem_post(start.copied);
    return start.function(start.userdata);
}

int thread_start(pthread_t *ret, ThreadRole role, void *(*function)(void *), void *userdata) {
    pthread_attr_t attributes;
    sigset_t all, saved;
    pthread_t thread;
    sem_t copied;
    ThreadStart start = { role, function, userdata, &copied };

    sem_init(&copied, false, 0);
    sigfillset(&all);
    sigdelset(&all, SIGNAL_INTERRUPT);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, MAX(STACK_SIZE, (uint64_t) PTHREAD_STACK_MIN));
    pthread_sigmask(SIG_SETMASK, &all, &saved);
    int r = pthread_create(ret ?: &thread, &attributes, thread_main, &start);
    pthread_sigmask(SIG_SETMASK, &saved, NULL);
    pthread_attr_destroy(&attributes);
    while (r == 0 && sem_wait(&copied) < 0)
        continue;
    return -r;
}
