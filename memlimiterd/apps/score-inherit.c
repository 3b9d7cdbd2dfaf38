#include "apps/score-inherit.h"

static bool is_declared(pid_t pid, void *userdata) {
    const Limiter *limiter = ((const App *) userdata)->limiter;

    for (size_t i = 0; i < limiter->n_apps; i++)
        if (limiter->apps[i]->process.pid == pid)
            return true;
    return false;
}

static bool is_inherited(const App *app, int score) {
    return score == app->settled_score || (app->cgroup && score == app->cgroup_score);
}

static int set_if_inherited(pid_t pid, void *userdata) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    App *app = userdata;
    ProcStatus status;
    int score;

    if (pid == app->process.pid || process_open(&process, pid) < 0 || proc_read_score(pid, &score) < 0 ||
        !is_inherited(app, score) || is_declared(pid, app))
        return 0;

    /* Whoever may change the app must not reach a system process through it, such as a setuid child. */
    if (proc_read_status(pid, &status) >= 0 &&
        access_allows(app->declared.uid, app->limiter->settings.min_uid, status.uid))
        (void) process_set_score(&process, app->score);
    return 0;
}

void score_inherit(App *app) {
    bool changed = app->score != app->settled_score;

    if (app->limiter->options.dry_run)
        return;

    if (app->cgroup && (changed || app->score != app->cgroup_score)) {
        (void) cgroup_foreach_pid(app->cgroup, true, set_if_inherited, app);
        app->cgroup_score = app->score;
    } else if (changed)
        process_foreach_descendant(&app->process, is_declared, set_if_inherited, app);
    app->settled_score = app->score;
}
