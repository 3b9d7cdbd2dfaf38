/* System services' own OOMScoreAdjust=, which tells a score that was chosen from one that a program gave
 * itself. Only systemd knows it. Any thread may look a unit up, without waiting: one that is not yet known is
 * noted for the main thread, which asks systemd (unit-lookup.h). */
#pragma once

#include "exchange/report-queue.h"

/* Usage tables keep the answers, so this bounds only how many units are new at once. */
#define UNIT_SCORES_MAX 256

typedef struct UnitScore {
    uint64_t inode; /* of its cgroup; 0 for a free entry */
    pid_t member;
    int16_t score;
    bool answered;
} UnitScore;

typedef struct UnitScores {
    ReportQueue *reports; /* hears of the first open question; may be NULL */
    pthread_mutex_t lock;
    UnitScore entries[UNIT_SCORES_MAX];
    size_t next, n_open;
} UnitScores;

void unit_scores_init(UnitScores *scores, ReportQueue *reports);

/* Returns whether systemd has answered. */
bool unit_scores_get(UnitScores *scores, uint64_t inode, pid_t member, int16_t *ret);

/* For the main thread. Returns false if no question is open. */
bool unit_scores_peek_question(UnitScores *scores, UnitScore *ret);
/* A negative errno in place of the score drops the question, so that the next scan raises it again. */
void unit_scores_answer(UnitScores *scores, uint64_t inode, int score);
