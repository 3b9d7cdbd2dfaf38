#include "control/score-change.h"

#include "daemon/access.h"
#include "kernel/score-mark.h"

static bool has_own_score(pid_t pid, void *userdata) {
    const ScoreChange *c = userdata;

    return c->has_own_score(pid, c->userdata);
}

static int change_one(pid_t pid, void *userdata) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    const ScoreChange *c = userdata;
    ProcStatus status;
    int score;

    if (process_open(&process, pid) >= 0 && score_mark_read_own(pid, &score) >= 0 &&
        (score == c->from || score == c->also_from) && !has_own_score(pid, userdata) &&
        proc_read_status(pid, &status) >= 0 && access_allows(c->client, c->min_uid, status.uid))
        (void) process_set_score(&process, c->to);
    return 0;
}

void score_change_apply(ScoreChange *c, const Process *head, const char *cgroup) {
    if (c->from == c->to && c->also_from == c->to)
        return;
    if (cgroup)
        (void) cgroup_foreach_pid(cgroup, true, change_one, c);
    else
        process_foreach_descendant(head, has_own_score, change_one, c);
}
