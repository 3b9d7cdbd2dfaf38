/* The registered scores, in the form that the kill path reads. The main thread writes it: see registry.h. */
#pragma once

#include <pthread.h>

#include "base/macro.h"

typedef struct RosterEntry {
    pid_t pid;
    int score;
    bool private_score; /* it is not the process's oom_score_adj */
    uint64_t start_time;
    uint64_t sequence; /* grows with each update */
    void *userdata;    /* for the main thread */
} RosterEntry;

typedef struct Roster {
    pthread_mutex_t lock;
    RosterEntry *entries; /* by pid */
    size_t n;
} Roster;

/* Each registration costs a file descriptor, of the 16384 that the unit allows. */
#define ROSTER_MAX 8192

int roster_init(Roster *roster);
void roster_done(Roster *roster);

/* Adds or replaces. -ENOBUFS when it is full. */
int roster_put(Roster *roster, const RosterEntry *entry);
void roster_remove(Roster *roster, pid_t pid);
bool roster_get(Roster *roster, pid_t pid, RosterEntry *ret);

/* The score to go by. Whoever made the process more important than its registration says had the privilege
 * to, and may not have reached us yet; so the more important of the two counts. */
static inline int roster_entry_score(const RosterEntry *entry, int oom_score_adj) {
    return entry->private_score ? entry->score : MIN(entry->score, oom_score_adj);
}
