#include "policy/choice/apps.h"

#include "base/table.h"

typedef struct AppsCgroup {
    int32_t first_app;
    int16_t least_score; /* of the members whose score is chosen or negative */
    int16_t least_of_all;
    bool has_inhibited, has_protected, has_focused;
    bool has_manager; /* which registers processes other than the main one, and expects to lose them */
} AppsCgroup;

int apps_init(Apps *a) {
    *a = (Apps){
        .candidates = table_reserve_in(&process_tables, PROCESSES_MAX, sizeof(Candidate)),
        .cgroups = table_reserve_in(&cgroup_tables, CGROUPS_MAX, sizeof(AppsCgroup)),
        .order = table_reserve_in(&process_tables, PROCESSES_MAX, sizeof(int32_t)),
        .apps = table_reserve_in(&process_tables, PROCESSES_MAX, sizeof(App)),
    };
    return a->candidates && a->cgroups && a->order && a->apps ? 0 : -ENOMEM;
}

/* With this order, whatever goes up or down the tree takes one pass, however deep that is. */
static void order_children_first(Apps *a) {
    FOREACH_LIVE(p, a->usage)
        if (p->parent != NO_INDEX)
            a->candidates[p->parent].n_children++;
    FOREACH_LIVE_INDEX(i, a->usage)
    if (a->candidates[i].n_children == 0)
        a->order[a->n_live++] = i;

    for (size_t k = 0; k < a->n_live; k++) {
        int32_t parent = a->usage->processes[a->order[k]].parent;

        if (parent != NO_INDEX && --a->candidates[parent].n_children == 0)
            a->order[a->n_live++] = parent;
    }
}

static bool belongs_to(const ProcessUsage *p, const ProcessUsage *owner) {
    return p->score == owner->score ||
           (p->score >= 0 && p->score < owner->score && !score_is_vital(owner->score, true) &&
            p->visibility != VISIBILITY_FOCUSED);
}

static int32_t find_owner(const Apps *a, int32_t i) {
    const ProcessUsage *all = a->usage->processes, *p = &all[i];
    const CgroupUsage *cgroup = &a->usage->cgroups[p->cgroup];
    int32_t of_parent = p->parent != NO_INDEX ? a->candidates[p->parent].owner : NO_INDEX;

    if (p->sequence != 0)
        return i;
    if (of_parent != NO_INDEX && belongs_to(p, &all[of_parent]))
        return of_parent;
    if (p->parent != NO_INDEX && all[p->parent].score == p->score)
        return NO_INDEX;

    /* The orphans of a registered main process are its own too. */
    return cgroup->ownable && all[cgroup->main].sequence != 0 && belongs_to(p, &all[cgroup->main])
               ? cgroup->main
               : NO_INDEX;
}

static bool is_found_and_vital(const Candidate *c) {
    return !c->chosen && c->score >= 0 && score_is_vital(c->score, false);
}

static void classify(Apps *a, const Settings *settings) {
    for (size_t k = a->n_live; k-- > 0;) {
        const ProcessUsage *p = &a->usage->processes[a->order[k]];
        const CgroupUsage *cgroup = &a->usage->cgroups[p->cgroup];
        AppsCgroup *g = &a->cgroups[p->cgroup];
        Candidate *c = &a->candidates[a->order[k]];

        c->owner = find_owner(a, a->order[k]);
        c->score = a->usage->processes[c->owner != NO_INDEX ? c->owner : a->order[k]].score;
        c->raised = c->score != p->score;
        c->chosen = c->owner != NO_INDEX || process_usage_is_chosen(p, cgroup) || settings->strict_order;
        c->preference = process_usage_preference(p, cgroup);
        c->focused = p->visibility == VISIBILITY_FOCUSED && is_found_and_vital(c) &&
                     c->preference != PREFERENCE_PREFER;

        bool inhibited = p->inhibited || c->preference == PREFERENCE_IGNORE;
        c->protected = inhibited || p->pid == 1 || (cgroup->user_manager && cgroup->main == a->order[k]) ||
                       (settings->registered_only && c->owner == NO_INDEX);
        g->has_inhibited |= inhibited;
        g->has_protected |= c->protected;
        g->has_focused |= c->focused;
        g->has_manager |= p->sequence != 0 && cgroup->main != a->order[k];
        g->least_of_all = MIN(g->least_of_all, c->score);
        if ((c->chosen && !settings->strict_order) || p->score < 0)
            g->least_score = MIN(g->least_score, c->score);
    }

    /* systemd stops a service whose main process has ended. */
    for (size_t i = 0; i < a->usage->n_cgroups; i++) {
        const AppsCgroup *g = &a->cgroups[i];
        int32_t main = a->usage->cgroups[i].main;

        if (main != NO_INDEX && a->usage->cgroups[i].service) {
            a->candidates[main].protected |= g->has_inhibited;
            a->candidates[main].score = MIN(a->candidates[main].score, g->least_score);
        }
    }
}

static bool may_end_whole(const AppsCgroup *g) {
    return !g->has_protected && !g->has_manager && g->least_of_all >= 0;
}

/* With OOMPolicy=kill no member dies alone, so each is as important as the most important. */
static void join_groups(Apps *a) {
    FOREACH_LIVE_INDEX(i, a->usage) {
        int32_t cgroup = a->usage->processes[i].cgroup;
        const AppsCgroup *g = &a->cgroups[cgroup];
        Candidate *c = &a->candidates[i];

        if (a->usage->cgroups[cgroup].oom_group && may_end_whole(g) && !score_is_vital(c->score, c->chosen))
            c->score = g->least_of_all;
    }
}

static bool are_one_app(const Candidate *a, const Candidate *b) {
    return a->owner == b->owner && a->protected == b->protected && a->chosen == b->chosen &&
           a->focused == b->focused && a->preference == b->preference &&
           (a->score == b->score || (is_found_and_vital(a) && is_found_and_vital(b)));
}

static void join_app(Apps *a, int32_t i) {
    const ProcessUsage *p = &a->usage->processes[i];
    AppsCgroup *g = &a->cgroups[p->cgroup];
    int32_t *first = &g->first_app;
    Candidate *c = &a->candidates[i];

    if (p->parent != NO_INDEX && are_one_app(c, &a->candidates[p->parent])) {
        c->parent = p->parent;
        c->app = a->candidates[p->parent].app;
        return;
    }

    /* A registered child starts an app, and there can be thousands in one cgroup. */
    c->app = c->owner == i && i != a->usage->cgroups[p->cgroup].main ? NO_INDEX : *first;
    while (c->app != NO_INDEX && !are_one_app(c, &a->candidates[a->apps[c->app].head]))
        c->app = a->apps[c->app].next_in_cgroup;
    if (c->app != NO_INDEX)
        return;

    c->app = (int32_t) a->n_apps++;
    a->apps[c->app] = (App){
        .head = i,
        .score = c->score,
        .chosen = c->chosen,
        .expendable = !score_is_vital(c->score, c->chosen) && c->preference != PREFERENCE_AVOID,
        .focused = c->focused,
        .preference = c->preference,
        .protected = c->protected,
        .outside = apps_is_outside(a, p),
        .sequence = c->owner != NO_INDEX ? a->usage->processes[c->owner].sequence : 0,
        .first_seen = USEC_INFINITY,
        .next_in_cgroup = *first,
    };
    *first = c->app;

    /* An estimate may have cost an expendable app, and must not reach a vital one by way of systemd. */
    App *app = &a->apps[c->app];
    app->ends_unit = may_end_whole(g) && (app->focused || !g->has_focused) &&
                     (!app->expendable || g->least_of_all >= c->score);
}

static void add_up(Apps *a, const Params *params, int32_t i) {
    const ProcessUsage *p = &a->usage->processes[i];
    uint64_t blame = growth_blame(&p->growth, params, a->usage->time, p->weight);
    uint64_t ahead = growth_ahead(&p->growth, params, a->usage->time);
    Candidate *c = &a->candidates[i];
    App *app = &a->apps[c->app];

    c->weight += p->weight;
    c->blame += blame;
    c->ahead += ahead;
    if (c->parent != NO_INDEX) {
        a->candidates[c->parent].weight += c->weight;
        a->candidates[c->parent].blame += c->blame;
        a->candidates[c->parent].ahead += c->ahead;
    }

    app->n_processes++;
    app->raised |= c->raised;
    app->swap += p->swap;
    app->first_seen = MIN(app->first_seen, p->first_seen);
    app->weight += p->weight;
    app->ahead += ahead;
    /* Shared memory may have other users, and swap is no RAM. */
    app->freeable += saturating_sub(p->anon + p->shmem, p->shareable) + p->page_tables + p->kernel;

    /* A build that replaces its compilers has not grown by all of them. So the sum counts only as far as the
     * unit has grown as a whole. But one job's growth is not excused by another's shrinking. */
    uint64_t of_unit =
        growth_blame(&a->usage->cgroups[p->cgroup].growth, params, a->usage->time, UINT64_MAX / 2);
    app->blame = MAX(MAX(app->blame, blame), MIN(app->blame + blame, of_unit));
}

void apps_gather(Apps *a, const UsageTable *usage, int32_t within, const Params *params,
                 const Settings *settings) {
    a->usage = usage;
    a->within = within;
    a->margins = within == NO_INDEX
                     ? usage->margins
                     : params_margins(params, MIN(usage->short_cgroups[within].limit, usage->total));
    a->n_apps = a->n_live = 0;
    FOREACH_ARRAY(c, a->candidates, usage->n_processes)
        *c = (Candidate){ .app = NO_INDEX, .parent = NO_INDEX, .top_child = NO_INDEX };
    FOREACH_ARRAY(c, a->cgroups, usage->n_cgroups)
        *c = (AppsCgroup){ .first_app = NO_INDEX, .least_score = SCORE_MAX, .least_of_all = SCORE_MAX };

    order_children_first(a);
    classify(a, settings);
    join_groups(a);
    for (size_t k = a->n_live; k-- > 0;)
        join_app(a, a->order[k]);
    FOREACH_ARRAY(i, a->order, a->n_live)
        add_up(a, params, *i);
}
