#include "apps/app-members.h"

#include "control/score-change.h"
#include "state/app-table.h"

bool app_is_in_cgroup(const DeclaredApp *app, const char *cgroup) {
    char own[CGROUP_PATH_MAX];

    return proc_read_cgroup(app->process.pid, own, sizeof own) >= 0 && cgroup_contains(cgroup, own) &&
           !process_has_exited(&app->process);
}

typedef struct UserSearch {
    uid_t user;
    bool found_other;
} UserSearch;

static int search_for_other_user(pid_t pid, void *userdata) {
    UserSearch *search = userdata;
    ProcStatus status;

    search->found_other =
        search->found_other || (proc_read_status(pid, &status) >= 0 && status.uid != search->user);
    return 0;
}

bool app_reaches_other_user(const DeclaredApp *app, const char *cgroup) {
    UserSearch search = { app->declared.uid };

    if (!app->reported)
        return false;
    if (!cgroup)
        process_foreach_descendant(&app->process, NULL, search_for_other_user, &search);
    else if (cgroup_foreach_pid(cgroup, true, search_for_other_user, &search) < 0)
        return true;
    return search.found_other;
}

static bool is_declared(pid_t pid, void *limiter) {
    return app_table_get(limiter, pid);
}

void app_pass_score_on(DeclaredApp *app) {
    const char *cgroup = app->cgroup ?: app->unit_cgroup;
    ScoreChange change = {
        .from = app->settled_score,
        .also_from = cgroup ? app->cgroup_score : app->settled_score,
        .to = app->score,
        .client = app->declared.has_rule ? 0 : app->declared.uid,
        .min_uid = (uid_t) app->limiter->settings.min_uid,
        .has_own_score = is_declared,
        .userdata = app->limiter,
    };

    if (app->limiter->options.dry_run)
        return;
    score_change_apply(&change, &app->process, cgroup);
    app->settled_score = app->score;
    if (cgroup)
        app->cgroup_score = app->score;
}
