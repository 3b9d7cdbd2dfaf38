/* The latest kills, and the counts of all since boot. Records live only in the store, which is as good as
 * memory and outlasts a restart. */
#pragma once

#include "base/constants.h"
#include "base/record-list.h"
#include "formats/store.h"

#define HISTORY_MAX 128

typedef struct History {
    Store *kills, *counts;
    Store *others; /* the kernel's kills and those of a dry run, which count apart from ours */
    uint32_t total, by_kernel, dry_runs;
    uint32_t by_score[SCORE_MAX - SCORE_MIN + 1];
    Record by_reason;
} History;

int history_init(History *history);
void history_done(History *history);

void history_add(History *history, const Record *kill);
/* For a kill by the kernel, or one that has dry_run set. */
void history_add_other(History *history, const Record *kill);
/* Adds to the newest record of that pid what was learnt after the kill. */
void history_amend(History *history, pid_t pid, const Record *addition);
/* Does that for one kill, of any kind. Strings take the place of those that it has. */
void history_amend_kill(History *history, const Record *kill, const Record *addition);
/* Whether one of our kills has hit that pid at or after that time. */
bool history_has_kill(History *history, pid_t pid, usec_t since);
/* Oldest first. */
int history_list(History *history, bool with_dry_runs, RecordList *ret);
/* For two records of one boot. */
bool history_is_same_kill(const Record *a, const Record *b);

/* Kills in a range of scores. As on Android, a range that starts over 1000 means all. */
uint32_t history_count(const History *history, int32_t min_score, int32_t max_score);
