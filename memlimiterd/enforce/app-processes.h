/* What this folder is told of the app that it acts on. The caller owns the pointers, and keeps them valid
 * until it has stopped what it started. */
#pragma once

#include "kernel/process.h"

typedef struct AppProcesses {
    const Process *main;
    const char *cgroup; /* NULL for the main process alone */
    const char *unit;   /* for the log */
    uid_t user;         /* on whose behalf workers run */
} AppProcesses;
