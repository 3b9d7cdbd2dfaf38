/* Runs blocking calls off the event loop, on a few threads that are started as they are needed. Jobs
 * start in the order given; with one thread they also finish in it. */
#pragma once

#include <systemd/sd-event.h>

#include "base/macro.h"

typedef struct Worker Worker;

/* Runs on a worker's thread: it must not log, use the bus, or touch what the loop may change. */
typedef int (*WorkFunction)(void *userdata);
/* Runs on the loop afterwards, exactly once: with -ECANCELED if the worker was freed before the job began. */
typedef void (*WorkDone)(int result, void *userdata);

int worker_new(sd_event *event, unsigned max_threads, Worker **ret);
/* Interrupts the system calls of running jobs with a signal, and waits a second for them. A job that is
 * still stuck then is abandoned with its data, so free a worker only on the way out. */
Worker *worker_free(Worker *worker);
int worker_submit(Worker *worker, WorkFunction function, WorkDone done, void *userdata);
