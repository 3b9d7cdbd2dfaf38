#include "state/child-scores.h"

#include "kernel/process-tree.h"

typedef struct ScoreChange {
    Registry *registry;
    int from, to;
    uid_t client, min_uid;
} ScoreChange;

static bool is_registered(pid_t pid, void *userdata) {
    const ScoreChange *change = userdata;

    return registry_find(change->registry, pid);
}

static int change_score(pid_t pid, void *userdata) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    const ScoreChange *change = userdata;
    ProcStatus status;
    int score;

    if (process_open(&process, pid) < 0 || proc_read_score(pid, &score) < 0 || score != change->from ||
        proc_read_status(pid, &status) < 0 || !access_allows(change->client, change->min_uid, status.uid))
        return 0;
    return process_set_score(&process, change->to);
}

void child_scores_follow(Registry *registry, const Process *parent, int from, int to, uid_t client,
                         uid_t min_uid) {
    if (from != to)
        process_foreach_descendant(parent, is_registered, change_score,
                                   &(ScoreChange){ registry, from, to, client, min_uid });
}
