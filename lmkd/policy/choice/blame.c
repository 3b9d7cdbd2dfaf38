#include "policy/choice/blame.h"

static App *find_grower(Apps *a, uint64_t least_weight) {
    uint64_t least = a->margins.reserve;
    App *grower = NULL;

    FOREACH_ARRAY(app, a->apps, a->n_apps)
        if (app->blame >= least && app_relief(app) >= least && app->weight >= least_weight && !app->yields &&
            !app->outside && (!grower || app->blame > grower->blame))
            grower = app;
    return grower;
}

/* The weight from which another app goes in the grower's place, or 0 if none does. An app that is to be
 * avoided yields to any that could help: that is large enough, also for what the grower will take yet. */
static uint64_t weight_to_yield_to(const Apps *a, const App *grower) {
    if (grower->preference == PREFERENCE_AVOID)
        return MAX(grower->ahead, a->margins.relief);
    return grower->came_back && !grower->expendable ? grower->weight + 1 : 0;
}

static bool another_weighs(const Apps *a, const App *grower, uint64_t weight) {
    FOREACH_ARRAY(app, a->apps, a->n_apps)
        if (app != grower && app->weight >= weight && !app->protected && !app->outside && !app->focused &&
            app->score >= 0 && app->preference != PREFERENCE_AVOID)
            return true;
    return false;
}

static void find_blamed(Apps *a, bool may_yield) {
    uint64_t weight = 0, next;
    App *grower;

    while ((grower = find_grower(a, weight)) && may_yield && (next = weight_to_yield_to(a, grower)) > 0 &&
           another_weighs(a, grower, next)) {
        grower->yields = true;
        weight = next;
    }
    if (grower)
        grower->blamed = true;
}

/* An idle expendable app is killed for its size, however it came by that. */
static bool goes_by_growth(const Apps *a, const App *app) {
    return app->blamed && (!app->expendable || app_is_growing(a, app));
}

static uint64_t merit(const Apps *a, int32_t i) {
    const Candidate *c = &a->candidates[i];

    return goes_by_growth(a, &a->apps[c->app]) ? c->blame : c->weight;
}

/* Whether the child can die without its parent. A parent goes if it is itself the weight, or if its children
 * are so many and small that no one of them would help. But a job of a shell has a process group of its own,
 * and is nothing to that shell. */
static bool goes_alone(const Apps *a, const Params *params, const App *app, int32_t child) {
    const Candidate *c = &a->candidates[child];
    const ProcessUsage *parent = &a->usage->processes[c->parent];
    bool by_growth = goes_by_growth(a, app);

    if (merit(a, child) > merit(a, c->parent) / 2)
        return true;
    if (app->expendable && !by_growth)
        return false;
    if (merit(a, child) <
        (by_growth ? growth_blame(&parent->growth, params, a->usage->time, parent->weight) : parent->weight))
        return false;
    return c->weight >= a->margins.one || a->usage->processes[child].process_group != parent->process_group;
}

static void descend(Apps *a, const Params *params, const PastKills *past, App *app) {
    usec_t first_kill;
    bool replaces = past_kills_count(past, params, a, app, &first_kill) >= params->kills_before_parent;
    const Candidate *root = &a->candidates[app->head];

    app->whole = root->weight < a->margins.one && apps_cgroup(a, app)->ownable &&
                 merit(a, app->head) < (goes_by_growth(a, app) ? app->blame : app->weight) / 2;
    if (app->whole)
        return;

    for (int32_t child; (child = a->candidates[app->head].top_child) != NO_INDEX;) {
        if (!goes_alone(a, params, app, child) ||
            (replaces && a->usage->processes[child].first_seen > first_kill))
            break;
        app->head = child;
    }
}

static void choose_heads(Apps *a, const Params *params, const Settings *settings, const PastKills *past) {
    FOREACH_ARRAY(i, a->order, a->n_live) {
        const Candidate *c = &a->candidates[*i];
        int32_t *top = c->parent != NO_INDEX ? &a->candidates[c->parent].top_child : &a->apps[c->app].head;

        if (*top == NO_INDEX || merit(a, *i) > merit(a, *top))
            *top = *i;
    }

    FOREACH_ARRAY(app, a->apps, a->n_apps) {
        int32_t owner = a->candidates[app->head].owner;

        if ((settings->registered_only || app->raised) && owner != NO_INDEX &&
            a->candidates[owner].app == app - a->apps)
            app->head = owner;
        else
            descend(a, params, past, app);

        app->score = a->candidates[app->head].score;
        app->visibility = apps_head(a, app)->visibility;
        app->over_limit = apps_head(a, app)->over_limit;
        app->frozen = apps_head(a, app)->frozen;
        app->protected |= app->score < (app->blamed ? settings->runaway_min_score : 0);
    }
}

static void sum_heads(Apps *a) {
    for (size_t k = a->n_live; k-- > 0;) {
        const ProcessUsage *p = &a->usage->processes[a->order[k]];
        Candidate *c = &a->candidates[a->order[k]];
        App *app = &a->apps[c->app];

        c->goes_with_head = app->whole || a->order[k] == app->head ||
                            (c->parent != NO_INDEX && a->candidates[c->parent].goes_with_head);
        if (!c->goes_with_head)
            continue;

        app->kernel += p->kernel;
        if (p->growth.until == 0)
            continue;
        app->growth += growth_taken(&p->growth);
        app->grew_since = app->grew_until == 0 ? p->growth.since : MIN(app->grew_since, p->growth.since);
        app->grew_until = MAX(app->grew_until, p->growth.until);
    }
}

void blame_assign(Apps *a, const Params *params, const Settings *settings, const PastKills *past) {
    /* The manager of a registered app expects to lose it, and decides itself whether to start it again. */
    FOREACH_ARRAY(app, a->apps, a->n_apps) {
        usec_t first_kill;

        app->came_back = past_kills_count(past, params, a, app, &first_kill) > 0 &&
                         app->first_seen > first_kill && app->sequence == 0;
    }

    if (!settings->strict_order)
        find_blamed(a, !past_kills_were_futile(past, params, a->usage->time));
    choose_heads(a, params, settings, past);
    sum_heads(a);
}

const App *blame_find(const Apps *a) {
    FOREACH_ARRAY(app, a->apps, a->n_apps)
        if (app->blamed)
            return app;
    return NULL;
}
