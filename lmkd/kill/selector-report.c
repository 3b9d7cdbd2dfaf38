/* What a hunter tells the main thread of a search: whom it chose, why, and who came next. */
#include "kill/selector.h"

/* Comes after the signal, while the victim is exiting. */
static void find_runners_up(Hunter *h, const Quarry *quarry, RunnerUp ret[static RUNNERS_UP_MAX]) {
    const Ranking *ranking = &h->census.ranking;
    size_t place = h->place;
    const App *app;

    for (size_t n = 0; n < RUNNERS_UP_MAX && (app = hunter_peek(h, &place));) {
        pid_t pid = ranking_head(ranking, app)->pid;
        ProcStat stat;

        if (pid == quarry->victim.pid || proc_read_stat(pid, &stat) < 0 || stat.exiting)
            continue;
        ret[n] = (RunnerUp){
            .pid = pid,
            .score = app->score,
            .weight = app->weight,
            .spared = ranking_why_later(ranking, &quarry->app, app),
        };
        text_sanitize(ret[n++].name, sizeof ret->name, stat.name);
    }
}

static void explain(const Hunter *h, const App *app, char ret[static BLAME_TEXT_MAX]) {
    const ProcessUsage *hurt = blame_find_hurt(&h->census.ranking);
    ProcStat stat;

    blame_explain(&h->census.ranking, app, hurt && proc_read_stat(hurt->pid, &stat) >= 0 ? stat.name : NULL,
                  ret);
}

Report hunter_describe_failure(Hunter *h, const Verdict *verdict) {
    Report report = { .kind = h->passed_small ? REPORT_FUTILE : REPORT_NO_VICTIM, .verdict = *verdict };
    const App *app = ranking_find_grower(&h->census.ranking);

    if (app && app->blamed &&
        proc_read_stat(ranking_head(&h->census.ranking, app)->pid, &report.victim.stat) >= 0) {
        report.victim.pid = ranking_head(&h->census.ranking, app)->pid;
        report.app = *app;
        explain(h, app, report.why);
    }
    return report;
}

void hunter_report(Hunter *h, ReportKind kind, const Quarry *quarry, const Verdict *verdict) {
    Report report = {
        .kind = kind,
        .verdict = *verdict,
        .victim = quarry->victim,
        .condemnation = quarry->condemnation,
        .weight = quarry->weight,
        .app = quarry->app,
        .choice_usec = quarry->choice_usec,
    };

    if (quarry->app.n_processes > 0)
        explain(h, &quarry->app, report.why);
    if (kind == REPORT_KILL && quarry->app.n_processes > 0)
        find_runners_up(h, quarry, report.runners_up);
    outbox_post(&h->shared->outbox, &report);
}
