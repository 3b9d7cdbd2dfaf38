/* What a selector tells the main thread of a search: whom it chose, why, and who came next. */
#include "kill/selector.h"

/* Comes after the signal, while the victim is exiting. */
static void find_runners_up(Selector *s, const Selection *selection, RunnerUp ret[static RUNNERS_UP_MAX]) {
    const Ranking *ranking = &s->candidates.ranking;
    size_t place = s->place;
    const App *app;

    for (size_t n = 0; n < RUNNERS_UP_MAX && (app = selector_peek(s, &place));) {
        pid_t pid = ranking_head(ranking, app)->pid;
        ProcStat stat;

        if (pid == selection->victim.pid || proc_read_stat(pid, &stat) < 0 || stat.exiting)
            continue;
        ret[n] = (RunnerUp){
            .pid = pid,
            .score = app->score,
            .weight = app->weight,
            .spared = ranking_why_later(ranking, &selection->app, app),
        };
        text_sanitize(ret[n++].name, sizeof ret->name, stat.name);
    }
}

static void explain(const Selector *s, const App *app, char ret[static BLAME_TEXT_MAX]) {
    const ProcessUsage *hurt = blame_find_hurt(&s->candidates.ranking);
    ProcStat stat;

    blame_explain(&s->candidates.ranking, app,
                  hurt && proc_read_stat(hurt->pid, &stat) >= 0 ? stat.name : NULL, ret);
}

Report selector_describe_failure(Selector *s, const Verdict *verdict) {
    Report report = { .kind = s->passed_small ? REPORT_FUTILE : REPORT_NO_VICTIM, .verdict = *verdict };
    const App *app = ranking_find_grower(&s->candidates.ranking);

    if (app && app->blamed &&
        proc_read_stat(ranking_head(&s->candidates.ranking, app)->pid, &report.victim.stat) >= 0) {
        report.victim.pid = ranking_head(&s->candidates.ranking, app)->pid;
        report.app = *app;
        explain(s, app, report.why);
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
    if (selection->app.n_processes > 0)
        explain(s, &selection->app, report.why);
    if (kind == REPORT_KILL && selection->app.n_processes > 0)
        find_runners_up(s, selection, report.runners_up);
    report_queue_post(&s->shared->reports, &report);
}
