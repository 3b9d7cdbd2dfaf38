#include "victim/mark.h"

#include "kernel/score-mark.h"

static void follow_shortage(VictimMark *m, const Params *params) {
    usec_t now = now_usec();

    if (m->short_at == 0 || now - m->short_at > params->cooldown) {
        m->short_since = now;
        m->n_reported = 0;
    }
    m->short_at = now;
}

static void report_once(VictimMark *m, Selector *s, const Selection *selection) {
    FOREACH_ARRAY(pid, m->reported, MIN(m->n_reported, (size_t) MARK_REPORTED_MAX))
        if (*pid == selection->process.pid)
            return;
    m->reported[m->n_reported++ % MARK_REPORTED_MAX] = selection->process.pid;

    Report report = { .kind = REPORT_MARKED,
                      .victim = selection->victim,
                      .weight = selection->weight,
                      .app = selection->app,
                      .shortage = m->short_since };
    string_copy(report.why, sizeof report.why, selection->why);
    report_queue_post(&s->shared->reports, &report);
}

void mark_update(VictimMark *m, Selector *s, bool fresh) {
    _cleanup_(selection_done) Selection selection = SELECTION_NULL;
    const Decision *d = &s->decision;

    if (d->is_short)
        follow_shortage(m, s->policy.params);
    if (s->shared->dry_run || s->shared->stopping || (d->is_short && !fresh))
        return;

    if (d->is_short && d->choice.next && selector_take(s, d->choice.next, &selection) >= 0) {
        (void) score_mark_set(&selection.process);
        m->is_set = true;
        report_once(m, s, &selection);
    } else if (m->is_set) {
        score_mark_clear();
        m->is_set = false;
    }
}

bool mark_is_lost(const VictimMark *m) {
    return m->is_set && score_mark_is_lost();
}
