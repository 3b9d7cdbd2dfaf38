/* Passes a process's new score on to those that had inherited the one before. */
#pragma once

#include "kernel/process-tree.h"

typedef struct ScoreChange {
    int from, also_from, to;
    uid_t client, min_uid;
    bool (*has_own_score)(pid_t pid, void *userdata);
    void *userdata;
} ScoreChange;

/* Changes the processes of the cgroup or, if that is NULL, the descendants of the head. One with another
 * score, or a score of its own, stays as it is. So does one that the client may not change, such as a setuid
 * child. */
void score_change_apply(ScoreChange *change, const Process *head, const char *cgroup);
