/* The latest kills, and the counts of all since boot. Records live only in the store, which is as good as
 * memory and outlasts a restart. */
#pragma once

#include "base/constants.h"
#include "base/store.h"

#define HISTORY_MAX 128

typedef struct History {
    Store *kills, *counts;
    uint32_t total;
    uint32_t by_score[SCORE_MAX - SCORE_MIN + 1];
    Record by_reason;
} History;

int history_init(History *history);
void history_done(History *history);

void history_add(History *history, const Record *kill);
/* Adds to the newest record of that pid what was learnt after the kill. */
void history_amend(History *history, pid_t pid, const Record *addition);
/* Oldest first. */
int history_foreach(History *history, StoreVisitor visitor, void *userdata);

/* Kills in a range of scores. As on Android, a range that starts over 1000 means all. */
uint32_t history_count(const History *history, int32_t min_score, int32_t max_score);
