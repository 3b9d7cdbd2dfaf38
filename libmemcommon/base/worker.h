/* Runs blocking calls off the event loop, on threads that are started as they are needed.
 *
 * Each job is on behalf of a user, and each user has a queue and threads of their own, so one user's stuck
 * jobs hold up no other's. A user's jobs start in the order given; with one thread they also finish in it. */
#pragma once

#include <systemd/sd-event.h>

#include "base/macro.h"

typedef struct Worker Worker;

/* Runs on a worker's thread: it must not log, use the bus, or touch what the loop may change. */
typedef int (*WorkFunction)(void *userdata);
/* Runs on the loop afterwards, exactly once: with -ECANCELED if the worker was freed before the job began. */
typedef void (*WorkDone)(int result, void *userdata);

int worker_new(sd_event *event, unsigned threads_per_user, Worker **ret);
/* Interrupts the system calls of running jobs with a signal, and waits a second for them. A job that is
 * still stuck then is abandoned with its data, so free a worker only on the way out. */
Worker *worker_free(Worker *worker);
int worker_submit_for(Worker *worker, uid_t user, WorkFunction function, WorkDone done, void *userdata);

/* For the daemon's own work, which counts as root's. */
static inline int worker_submit(Worker *worker, WorkFunction function, WorkDone done, void *userdata) {
    return worker_submit_for(worker, 0, function, done, userdata);
}
