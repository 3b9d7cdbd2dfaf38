/* Processes that another daemon has decided to kill, and is still taking a heap dump of or writing down.
 * We wait for nobody, so if memory runs short meanwhile, they go first and nobody else has to. */
#pragma once

#include <pthread.h>

#include "base/macro.h"

#define CONDEMNED_MAX 8

typedef struct Condemnation {
    pid_t pid; /* 0 for none */
    uint64_t start_time;
    usec_t until;
    bool owns_cgroup;
    char requester[16], reason[32], text[160];
} Condemnation;

typedef struct Condemned {
    pthread_mutex_t lock;
    Condemnation entries[CONDEMNED_MAX];
    size_t n;
} Condemned;

void condemned_init(Condemned *condemned);
/* When it is full, the oldest makes way. */
void condemned_add(Condemned *condemned, const Condemnation *entry);
/* Drops those of a process, or with 0, all. */
void condemned_drop(Condemned *condemned, pid_t pid);
/* Removes the oldest that still stands. */
bool condemned_take(Condemned *condemned, usec_t now, Condemnation *ret);
