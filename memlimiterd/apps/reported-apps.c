#include "apps/reported-apps.h"

#include "apps/app.h"
#include "base/log.h"
#include "control/attribute-ledger.h"
#include "control/score-change.h"
#include "kernel/score-mark.h"

/* Deeper than any real tree of processes. */
#define ANCESTORS_MAX 64

/* A move to a scope of its own would take the process out from under those limits. */
static bool is_held_by_others(const Limiter *limiter, pid_t pid) {
    char cgroup[CGROUP_PATH_MAX], path[CGROUP_FILE_MAX];
    Attribute high;
    ProcStat stat;

    if (proc_read_cgroup(pid, cgroup, sizeof cgroup) < 0 ||
        (attribute_find(&high, cgroup_file(path, cgroup, "memory.high")) >= 0 &&
         attribute_ledger_is_exclusive(&high)))
        return true;
    FOREACH_ARRAY(app, limiter->apps, limiter->n_apps)
        if ((!(*app)->reported || (*app)->declared.manual > 0) && (*app)->cgroup &&
            cgroup_contains((*app)->cgroup, cgroup))
            return true;

    /* An app that could not be given a cgroup is limited with its descendants. */
    for (unsigned n = 0; n < ANCESTORS_MAX && pid > 1 && proc_read_stat(pid, &stat) >= 0; n++) {
        const DeclaredApp *app = app_table_get(limiter, pid = stat.ppid);

        if (app && !app->reported && app->stays)
            return true;
    }
    return false;
}

/* Only a state that a person would not notice changes the score. */
static void enter_state(DeclaredApp *app, const State *state) {
    int score =
        state->score > SCORE_PERCEPTIBLE ? MAX(state->score, app->original_score) : app->original_score;

    if (state == app->declared.state)
        return;

    int r = app_declare(app, state, score);
    if (r >= 0)
        app_settle(app);
    else if (r != -ESRCH)
        log_warning_errno(r, "Cannot set the state of process %d: %m", app->process.pid);
    if (!app->declared.state)
        app_free(app);
}

static void add_app(Limiter *limiter, const ReportedApp *reported) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    int score;
    DeclaredApp *app;

    if (process_reopen(&process, reported->pid, reported->start_time) < 0 ||
        score_mark_read_own(process.pid, &score) < 0 || score < 0 ||
        is_held_by_others(limiter, process.pid) || app_new(limiter, &process, &app) < 0)
        return;
    app->reported = true;
    enter_state(app, reported->meaning);
}

/* With thawing, only those that are wanted back, for which a person is waiting. */
static void update_known(Limiter *limiter, bool thawing) {
    for (size_t i = limiter->n_apps; i-- > 0;) {
        DeclaredApp *app = limiter->apps[i];
        if (!app->reported || (thawing && !app->freezer.holding))
            continue;

        const ReportedApp *reported = session_reports_find(&limiter->reports, &app->process);
        if (reported)
            enter_state(app, reported->meaning);
        else if (app->declared.manual > 0) /* which lasts for the life of the process */
            enter_state(app, state_find("IMPORTANT_FOREGROUND"));
        else
            app_forget(app);
    }
}

void reported_apps_update(void *userdata) {
    Limiter *limiter = userdata;

    update_known(limiter, true);
    update_known(limiter, false);
    for (const SessionReport *report = limiter->reports.first; report; report = report->next)
        FOREACH_ARRAY(reported, report->apps, report->n_apps)
            if (!app_table_get(limiter, reported->pid))
                add_app(limiter, reported);
}

static bool has_no_own_score(pid_t pid, void *userdata) {
    return false;
}

void reported_apps_release_stored(const Record *record) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    int score = record_get_i32(record, "score");
    ScoreChange change = { score, score, record_get_i32(record, "original_score"),
                           .has_own_score = has_no_own_score };

    if (record_get_u64(record, "reported") &&
        process_reopen(&process, (pid_t) record_get_u64(record, "pid"),
                       record_get_u64(record, "start_time")) >= 0 &&
        process_set_score(&process, change.to) >= 0)
        score_change_apply(&change, &process, NULL);
}
