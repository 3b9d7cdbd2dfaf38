/* Processes that another daemon has decided to kill, and is still taking a heap dump of or writing down.
 * We wait for nobody, so if memory runs short meanwhile, they go first and nobody else has to. */
#pragma once

#include <pthread.h>

#include "base/macro.h"

#define PENDING_KILLS_MAX 8

typedef struct PendingKill {
    pid_t pid; /* 0 for none */
    uint64_t start_time;
    usec_t until;
    bool owns_cgroup;
    char requester[16], reason[32], text[160];
} PendingKill;

typedef struct PendingKills {
    pthread_mutex_t lock;
    PendingKill entries[PENDING_KILLS_MAX];
    size_t n;
} PendingKills;

void pending_kills_init(PendingKills *pending_kills);
/* When it is full, the oldest makes way. */
void pending_kills_add(PendingKills *pending_kills, const PendingKill *entry);
/* Drops those of a process, or with 0, all. */
void pending_kills_drop(PendingKills *pending_kills, pid_t pid);
/* Removes the oldest that still stands. */
bool pending_kills_take(PendingKills *pending_kills, usec_t now, PendingKill *ret);
