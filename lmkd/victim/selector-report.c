/* What a selector tells the main thread of a decision: whom it chose, why, and who came next. */
#include "victim/selector.h"

/* Comes after the signal, while the victim is exiting. */
static void find_runners_up(const Apps *apps, const Selection *selection,
                            RunnerUp ret[static RUNNERS_UP_MAX]) {
    size_t n = 0;

    FOREACH_ARRAY(app, apps->apps, apps->n_apps) {
        pid_t pid = apps_head(apps, app)->pid;
        ProcStat stat;

        if (n == RUNNERS_UP_MAX || app->protected)
            break;
        if (pid == selection->victim.pid || proc_read_stat(pid, &stat) < 0 || stat.exiting)
            continue;
        ret[n] = (RunnerUp){ .pid = pid, .score = app->score, .weight = app->weight, .spared = app->status };
        text_sanitize(ret[n++].name, sizeof ret->name, stat.name);
    }
}

void selector_explain(const Selector *s, const App *app, char ret[static CHOICE_TEXT_MAX]) {
    const ProcessUsage *hurt = s->decision.hurt;
    ProcStat stat;

    choice_explain(&s->candidates.apps, &s->policy.settings, app,
                   hurt && proc_read_stat(hurt->pid, &stat) >= 0 ? stat.name : NULL, ret);
}

Report selector_describe_failure(const Selector *s) {
    const Apps *apps = &s->candidates.apps;
    const App *app = blame_find(apps);
    Report report = { .kind = s->decision.choice.passed_over ? REPORT_FUTILE : REPORT_NO_VICTIM,
                      .verdict = s->decision.verdict };

    if (app && proc_read_stat(apps_head(apps, app)->pid, &report.victim.stat) >= 0) {
        report.victim.pid = apps_head(apps, app)->pid;
        report.app = *app;
        selector_explain(s, app, report.why);
    }
    return report;
}

void selector_report(Selector *s, ReportKind kind, const Selection *selection, const Verdict *verdict) {
    Report report = {
        .kind = kind,
        .verdict = *verdict,
        .victim = selection->victim,
        .pending = selection->pending,
        .weight = selection->weight,
        .app = selection->app,
        .choice_usec = selection->choice_usec,
    };

    FOREACH_LIVE(p, &s->candidates.usage)
        report.graphics += p->graphics;
    string_copy(report.why, sizeof report.why, selection->why);
    if (kind == REPORT_KILL && selection->app.n_processes > 0)
        find_runners_up(&s->candidates.apps, selection, report.runners_up);
    report_queue_post(&s->shared->reports, &report);
}
