/* The registered scores, in the form that the kill path reads. The main thread writes it: see registry.h. */
#pragma once

#include <pthread.h>

#include "base/macro.h"

typedef struct ScoreEntry {
    pid_t pid;
    int score;
    bool private_score; /* it is not the process's oom_score_adj */
    uint64_t start_time;
    uint64_t sequence; /* grows with each update */
    void *userdata;    /* for the main thread */
} ScoreEntry;

typedef struct ScoreTable {
    pthread_mutex_t lock;
    ScoreEntry *entries; /* by pid */
    size_t n;
} ScoreTable;

/* Each registration costs a file descriptor, of the 16384 that the unit allows. */
#define SCORE_TABLE_MAX 8192

int score_table_init(ScoreTable *scores);

/* Adds or replaces. -ENOBUFS when it is full. */
int score_table_put(ScoreTable *scores, const ScoreEntry *entry);
void score_table_remove(ScoreTable *scores, pid_t pid);
bool score_table_get(ScoreTable *scores, pid_t pid, ScoreEntry *ret);

/* The score to go by. Whoever made the process more important than its registration says had the privilege
 * to, and may not have reached us yet; so the more important of the two counts. */
static inline int score_entry_effective(const ScoreEntry *entry, int oom_score_adj) {
    return entry->private_score ? entry->score : MIN(entry->score, oom_score_adj);
}
