/* The full names of registered processes. A comm is cut at 15 bytes, and Android's names are longer; but
 * reading a command line can block, so it is done ahead of need, on a worker. For the main thread. */
#pragma once

#include "base/worker.h"
#include "kernel/process.h"

typedef struct ProcessNames {
    Worker *worker;
    /* argv0 is sanitized, and ends at its first space, as on Android. */
    void (*found)(const Process *process, const char *argv0, void *userdata);
    void *userdata;
} ProcessNames;

/* Does nothing if the worker is far behind: the comm serves. */
void process_names_look_up(ProcessNames *process_names, const Process *process);
