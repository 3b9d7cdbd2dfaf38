/* The mark: while memory is short, the process that lmkd would kill next holds the highest oom_score_adj, so
 * that the kernel's killer takes the same one if it comes first.
 *
 * The process's own score stands in a file in the runtime directory meanwhile. So every daemon can tell the
 * mark from a score, and the mark can be taken back after lmkd has crashed. Nothing here allocates. */
#pragma once

#include "kernel/process.h"

typedef enum ScoreOrigin {
    SCORE_OWN,
    SCORE_MARKED,
    SCORE_MARK_INHERITED, /* it was forked while its parent bore the mark */
} ScoreOrigin;

/* Reads a process's oom_score_adj as it would be without the mark. Returns a ScoreOrigin. */
int score_mark_read_own(pid_t pid, int *ret);

/* The rest is for lmkd. This opens the file, and takes back a mark that is left in it. */
int score_mark_open(void);
/* Moves the mark to this process. */
int score_mark_set(const Process *process);
/* Whether the marked process has ended, or somebody has written another score over the mark. */
bool score_mark_is_lost(void);
/* Gives the marked process, and all that have inherited the mark, their own score back. */
void score_mark_clear(void);
/* Does so for one process that has inherited it. */
void score_mark_disinherit(pid_t pid, uint64_t start_time);
/* Comes after a process has been given a new score, which could be the same number as the mark. */
void score_mark_note_score(const Process *process, int score);
