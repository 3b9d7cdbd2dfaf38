#include "policy/rules/harm.h"

#include "policy/usage/working-set.h"

/* The parts of one job wait for each other anyway: a pipeline, a build, a server and its workers. Only in a
 * login session is each process group a program of its own. */
static bool is_another_app(const Apps *a, const App *blamed, int32_t i) {
    const ProcessUsage *p = &a->usage->processes[i];
    const Candidate *c = &a->candidates[i];

    if (c->app != a->candidates[blamed->head].app)
        return true;
    return !c->goes_with_head && !apps_cgroup(a, blamed)->ownable &&
           p->process_group != apps_head(a, blamed)->process_group;
}

/* What a process in a short cgroup loses, it loses to that one's limit. */
static bool shares_the_shortage(const Apps *a, const ProcessUsage *p) {
    return a->within == NO_INDEX ? !a->usage->cgroups[p->cgroup].within_short : !apps_is_outside(a, p);
}

static bool would_die_first(const App *blamed, const Candidate *c) {
    if (blamed->expendable || c->raised)
        return c->raised;
    return (blamed->chosen && c->chosen && c->score > blamed->score) || c->preference == PREFERENCE_PREFER;
}

/* It has some size, and was running in that before the other had finished growing. One that had lost its
 * budget before the other began to grow would not run after that one's death either. */
static bool would_be_missed(const Apps *a, const Params *params, const App *blamed, const ProcessUsage *p) {
    uint64_t size = MIN(working_set_size(p, a->usage, params), p->fitted + a->margins.one);

    return (size >= a->margins.relief || process_usage_is_in_front(p)) &&
           p->fitted_at <= blamed->grew_until &&
           (p->over_budget_since == 0 || p->over_budget_since > blamed->grew_since);
}

/* A small program that has spent most of its life waiting for memory. */
static bool cannot_start(const Apps *a, const Params *params, const App *blamed, const ProcessUsage *p) {
    return p->first_seen != 0 && p->cgroup != apps_head(a, blamed)->cgroup &&
           process_usage_footprint(p) < a->margins.relief &&
           p->stalled_ever >= MAX(params->lasting, (a->usage->time - p->first_seen) / 2);
}

Harm harm_find(const Apps *a, const Params *params, const Settings *settings) {
    const App *blamed = blame_find(a);
    Harm harm = { .slack = USEC_INFINITY };

    if (!blamed)
        return harm;

    FOREACH_LIVE_INDEX(i, a->usage) {
        const ProcessUsage *p = &a->usage->processes[i];
        usec_t budget = (usec_t) settings->stall_budget_ms * USEC_PER_MSEC;

        if (!working_set_applies(p, a->usage, params) || !shares_the_shortage(a, p) ||
            !is_another_app(a, blamed, i) || would_die_first(blamed, &a->candidates[i]))
            continue;

        if (process_usage_is_in_front(p))
            budget /= params->front_share;

        if (would_be_missed(a, params, blamed, p)) {
            harm.slack = MIN(harm.slack, saturating_sub(budget, p->stalled));
            if (p->stalled >= budget && (!harm.hurt || p->stalled > harm.hurt->stalled))
                harm.hurt = p;
        } else if (p->stalled >= budget && cannot_start(a, params, blamed, p))
            return (Harm){ .hurt = p, .cannot_start = true };
    }
    harm.recovers = harm.hurt && a->usage->time - harm.hurt->stalled_at > params->scan_min;
    return harm;
}
