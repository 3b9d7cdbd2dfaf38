#include "policy/ranking.h"

#include "base/constants.h"
#include "base/sort.h"
#include "shared/growth.h"
#include "shared/metrics.h"

/* Growth that goes on counts this many times: it is what would take the memory that a kill frees. */
#define ONGOING_FACTOR 4
/* A subtree with this share of its parent's is killed alone, if it is large enough to help. Below that, the
 * parent has many such children and would only start more, as make does. */
#define SUBTREE_SHARE 4

/* Negative if x is the greater, and so goes first. */
#define GREATER_FIRST(x, y) (((x) < (y)) - ((x) > (y)))

typedef struct RankedCgroup {
    int32_t first_app;

    int16_t least_score; /* of the members whose score is chosen or negative */
    bool has_inhibited;
} RankedCgroup;

int ranking_init(Ranking *r) {
    *r = (Ranking){
        .candidates = table_reserve(PROCESSES_MAX, sizeof(Candidate)),
        .cgroups = table_reserve(CGROUPS_MAX, sizeof(RankedCgroup)),
        .apps = table_reserve(PROCESSES_MAX, sizeof(App)),
    };
    return r->candidates && r->cgroups && r->apps ? 0 : -ENOMEM;
}

void ranking_begin(Ranking *r, const UsageTable *usage) {
    r->usage = usage;
    r->n_apps = 0;
    FOREACH_ARRAY(c, r->candidates, usage->n_processes)
        *c = (Candidate){ .app = NO_INDEX, .parent = NO_INDEX, .top_child = NO_INDEX };
    FOREACH_ARRAY(c, r->cgroups, usage->n_cgroups)
        *c = (RankedCgroup){ .first_app = NO_INDEX, .least_score = SCORE_MAX };
}

static int32_t find_owner(const ProcessUsage *all, int32_t i) {
    while (all[i].sequence == 0 && all[i].parent != NO_INDEX && all[all[i].parent].score == all[i].score)
        i = all[i].parent;
    return all[i].sequence != 0 ? i : NO_INDEX;
}

static bool is_found_and_vital(const Candidate *c) {
    return !c->chosen && c->score >= 0 && score_is_vital(c->score, false);
}

static void classify(Ranking *r, const Settings *settings) {
    const ProcessUsage *all = r->usage->processes;

    FOREACH_LIVE_INDEX(i, r->usage) {
        const ProcessUsage *p = &all[i];
        const CgroupUsage *cgroup = &r->usage->cgroups[p->cgroup];
        RankedCgroup *g = &r->cgroups[p->cgroup];
        Candidate *c = &r->candidates[i];

        /* The orphans of a registered main process have its score too. */
        c->owner = find_owner(all, i);
        if (c->owner == NO_INDEX && cgroup->ownable && all[cgroup->main].sequence != 0 &&
            all[cgroup->main].score == p->score)
            c->owner = cgroup->main;

        c->score = p->score;
        c->chosen = c->owner != NO_INDEX || process_usage_is_chosen(p, cgroup) || r->strict;
        c->preference = process_usage_preference(p, cgroup);
        c->focused = p->visibility == VISIBILITY_FOCUSED && is_found_and_vital(c) &&
                     c->preference != PREFERENCE_PREFER;
        c->inhibited |= c->preference == PREFERENCE_IGNORE;
        c->protected = c->inhibited || p->pid == 1 || cgroup->user_manager ||
                       (settings->registered_only && c->owner == NO_INDEX);
        g->has_inhibited |= c->inhibited;
        if ((c->chosen && !r->strict) || p->score < 0)
            g->least_score = MIN(g->least_score, p->score);
    }

    /* systemd stops a service whose main process has ended. */
    for (size_t i = 0; i < r->usage->n_cgroups; i++) {
        const RankedCgroup *g = &r->cgroups[i];
        int32_t main = r->usage->cgroups[i].main;

        if (main != NO_INDEX && r->usage->cgroups[i].service) {
            r->candidates[main].protected |= g->has_inhibited;
            r->candidates[main].score = MIN(r->candidates[main].score, g->least_score);
        }
    }
}

static bool are_one_app(const Candidate *a, const Candidate *b) {
    return a->owner == b->owner && a->protected == b->protected && a->chosen == b->chosen &&
           a->focused == b->focused && a->preference == b->preference &&
           (a->score == b->score || (is_found_and_vital(a) && is_found_and_vital(b)));
}

static void gather_apps(Ranking *r) {
    FOREACH_LIVE_INDEX(i, r->usage) {
        const ProcessUsage *p = &r->usage->processes[i];
        int32_t *first = &r->cgroups[p->cgroup].first_app;
        Candidate *c = &r->candidates[i];

        /* A registered process mostly starts an app, and there can be thousands in one cgroup. */
        c->app = c->owner == i ? NO_INDEX : *first;
        while (c->app != NO_INDEX && !are_one_app(c, &r->candidates[r->apps[c->app].head]))
            c->app = r->apps[c->app].next_in_cgroup;

        if (c->app == NO_INDEX) {
            c->app = (int32_t) r->n_apps++;
            r->apps[c->app] = (App){
                .head = i,
                .chosen = c->chosen,
                .expendable = !score_is_vital(c->score, c->chosen) && c->preference != PREFERENCE_AVOID,
                .focused = c->focused,
                .preference = c->preference,
                .protected = c->protected,
                .sequence = c->owner != NO_INDEX ? r->usage->processes[c->owner].sequence : 0,
                .next_in_cgroup = *first,
            };
            *first = c->app;
        }
        r->apps[c->app].n_processes++;
        r->apps[c->app].weight += p->weight;
    }
}

static void sum_subtrees(Ranking *r) {
    Candidate *all = r->candidates;

    FOREACH_LIVE_INDEX(i, r->usage) {
        int32_t parent = r->usage->processes[i].parent;

        if (parent != NO_INDEX && all[parent].app == all[i].app)
            all[i].parent = parent;
    }

    FOREACH_LIVE_INDEX(i, r->usage) {
        const ProcessUsage *p = &r->usage->processes[i];
        int64_t ongoing = growth_goes_on(p, r->usage->time) ? MAX(p->blame, 0) : 0;

        for (int32_t j = i; j != NO_INDEX; j = all[j].parent) {
            all[j].weight += p->weight;
            all[j].blame += p->blame;
            all[j].ongoing_blame += ongoing;
        }
        r->apps[all[i].app].blame += p->blame;
        r->apps[all[i].app].ongoing_blame += ongoing;
    }
}

static uint64_t weighted_blame(int64_t blame, int64_t ongoing) {
    return blame > 0 ? (uint64_t) (blame + (ONGOING_FACTOR - 1) * MIN(ongoing, blame)) : 0;
}

static uint64_t app_weighted_blame(const App *app) {
    return weighted_blame(app->blame, app->ongoing_blame);
}

bool ranking_is_growing(const Ranking *r, const App *app) {
    return app->ongoing_blame >= (int64_t) r->usage->margin / 2;
}

/* An app that is to be avoided is blamed only while it grows and no other does. Sparing it then would cost
 * every other app, and save nothing. */
static bool deserves_more_blame(const Ranking *r, const App *app, const App *grower) {
    if (app->blame < (int64_t) r->usage->margin / 2)
        return false;
    if (app->preference == PREFERENCE_AVOID && !ranking_is_growing(r, app))
        return false;
    if (!grower)
        return true;
    if ((app->preference == PREFERENCE_AVOID) != (grower->preference == PREFERENCE_AVOID) &&
        ranking_is_growing(r, app) && ranking_is_growing(r, grower))
        return grower->preference == PREFERENCE_AVOID;
    return app_weighted_blame(app) > app_weighted_blame(grower);
}

static void find_grower(Ranking *r) {
    App *grower = NULL;

    /* One job's growth is not excused by another's shrinking. */
    FOREACH_LIVE_INDEX(i, r->usage) {
        const Candidate *c = &r->candidates[i];
        App *app = &r->apps[c->app];

        if (weighted_blame(c->blame, c->ongoing_blame) > app_weighted_blame(app)) {
            app->blame = c->blame;
            app->ongoing_blame = c->ongoing_blame;
        }
    }

    FOREACH_ARRAY(app, r->apps, r->n_apps)
        if (deserves_more_blame(r, app, grower))
            grower = app;
    if (grower) {
        grower->grew_most = true;
        grower->blamed = !r->strict;
    }
}

/* An idle expendable app is killed for its size, however it came by that. */
static bool goes_by_growth(const Ranking *r, const App *app) {
    return app->blamed && (!app->expendable || app->ongoing_blame >= (int64_t) r->usage->margin);
}

static uint64_t merit(const Ranking *r, int32_t i) {
    const Candidate *c = &r->candidates[i];

    return goes_by_growth(r, &r->apps[c->app]) ? weighted_blame(c->blame, c->ongoing_blame) : c->weight;
}

static bool is_enough_alone(const Ranking *r, const App *app, int32_t child, uint64_t whole) {
    const Candidate *c = &r->candidates[child];
    const ProcessUsage *parent = &r->usage->processes[c->parent];
    uint64_t part = merit(r, child), margin = r->usage->margin;

    if (part > whole / 2)
        return true;
    if (part < whole / SUBTREE_SHARE)
        return false;
    if (goes_by_growth(r, app))
        return c->blame >= MAX(parent->blame, (int64_t) margin);
    return !app->expendable && !r->strict && c->weight >= MAX(parent->weight, RELIEF_MARGINS * margin);
}

static void choose_heads(Ranking *r, const Settings *settings) {
    Candidate *all = r->candidates;

    /* A subtree's growth can exceed its parent's, but its weight cannot, so by weight this finds a root. */
    FOREACH_LIVE_INDEX(i, r->usage) {
        int32_t *head = &r->apps[all[i].app].head;
        int32_t *top = all[i].parent != NO_INDEX ? &all[all[i].parent].top_child : NULL;

        if (top && (*top == NO_INDEX || merit(r, i) > merit(r, *top)))
            *top = i;
        if (merit(r, i) > merit(r, *head))
            *head = i;
    }

    FOREACH_ARRAY(app, r->apps, r->n_apps) {
        /* Where no tree holds most of an app, its largest is taken for the whole. */
        uint64_t whole = merit(r, app->head);
        if (!goes_by_growth(r, app) && whole > app->weight / 2)
            whole = app->weight;

        int32_t owner = all[app->head].owner;
        if (settings->registered_only && owner != NO_INDEX && all[owner].app == all[app->head].app)
            app->head = owner;
        else
            for (int32_t child;
                 (child = all[app->head].top_child) != NO_INDEX && is_enough_alone(r, app, child, whole);)
                app->head = child;

        app->score = all[app->head].score;
        app->visibility = r->usage->processes[app->head].visibility;
        app->protected |= app->score < (app->blamed ? settings->runaway_min_score : 0);
    }
}

bool ranking_goes_with_head(const Ranking *r, const App *app, int32_t process) {
    while (process != NO_INDEX && process != app->head)
        process = r->candidates[process].parent;
    return process != NO_INDEX;
}

static void sum_heads(Ranking *r) {
    FOREACH_LIVE_INDEX(i, r->usage) {
        const ProcessUsage *p = &r->usage->processes[i];
        App *app = &r->apps[r->candidates[i].app];

        /* Shared memory may have other users, and swap is no RAM. */
        app->freeable += saturating_sub(p->anon + p->shmem, p->shareable) + p->page_tables + p->kernel;
        if (!ranking_goes_with_head(r, app, i))
            continue;

        app->kernel += p->kernel;
        if (growth_of(p) == 0)
            continue;
        app->growth += growth_of(p);
        app->grew_since = app->grew_until == 0 ? p->run.since : MIN(app->grew_since, p->run.since);
        app->grew_until = MAX(app->grew_until, p->run.until);
    }
}

static bool is_chosen_and_vital(const App *app) {
    return app->chosen && !app->expendable && !app->protected && app->score >= 0 &&
           app->preference != PREFERENCE_AVOID;
}

/* The app to blame, then the heaviest, with a thousandth of RAM and swap for each point of score, as in the
 * kernel. But whoever chose scores is obeyed: an app takes the place of any with a lower chosen one. */
static void set_priorities(Ranking *r) {
    uint64_t point = (r->usage->total + r->usage->swap_total) / 1000, up_to[SCORE_PERCEPTIBLE + 1] = { 0 };

    FOREACH_ARRAY(app, r->apps, r->n_apps) {
        app->priority = app->blamed ? UINT64_MAX : app->weight + (uint64_t) MAX(app->score, 0) * point;
        if (is_chosen_and_vital(app))
            up_to[app->score] = MAX(up_to[app->score], app->priority);
    }
    for (size_t score = 1; score < ELEMENTSOF(up_to); score++)
        up_to[score] = MAX(up_to[score], up_to[score - 1]);

    FOREACH_ARRAY(app, r->apps, r->n_apps) {
        if (is_chosen_and_vital(app) && app->score > 0 && up_to[app->score - 1] >= app->priority) {
            app->priority = up_to[app->score - 1];
            app->before_blamed = app->priority == UINT64_MAX;
        }
        app->before_blamed |= app->preference == PREFERENCE_PREFER;
        if (app->expendable || r->strict)
            app->priority = 0;
    }
}

static int by_condition(const App *a, const App *b) {
    return GREATER_FIRST(a->over_limit, b->over_limit) ?: GREATER_FIRST(a->frozen, b->frozen);
}

static int by_weight(const void *x, const void *y) {
    const App *a = x, *b = y;

    int order = by_condition(a, b) ?: GREATER_FIRST(a->weight, b->weight);
    return order ?: GREATER_FIRST(a->sequence, b->sequence) ?: GREATER_FIRST(a->head, b->head);
}

/* The unregistered have no age. They come after the registered, whose manager expects to lose them. */
static int by_age(const void *x, const void *y) {
    const App *a = x, *b = y;

    int order = by_condition(a, b) ?: GREATER_FIRST(a->sequence != 0, b->sequence != 0);
    return order ?: GREATER_FIRST(b->sequence, a->sequence) ?: by_weight(a, b);
}

/* Among the expendable apps, and among the vital ones. */
static int precedence(const App *app) {
    if (app->preference == PREFERENCE_PREFER)
        return 3;
    return app->blamed ? 2 : app->focused ? 0 : app->preference == PREFERENCE_AVOID ? 1 : 2;
}

static int by_importance(const void *x, const void *y) {
    const App *a = x, *b = y;

    if (a->protected != b->protected)
        return a->protected - b->protected;
    if (a->expendable != b->expendable)
        return b->expendable - a->expendable;
    return GREATER_FIRST(precedence(a), precedence(b)) ?: GREATER_FIRST(a->priority, b->priority) ?: GREATER_FIRST(a->score, b->score);
}

void ranking_run(Ranking *r, const Settings *settings) {
    r->strict = settings->strict_order;
    r->kill_heaviest = settings->kill_heaviest_task;

    classify(r, settings);
    gather_apps(r);
    sum_subtrees(r);
    find_grower(r);
    choose_heads(r, settings);
    sum_heads(r);
    set_priorities(r);
    sort_in_place(r->apps, r->n_apps, sizeof(App), by_importance);
}

size_t ranking_count_peers(const Ranking *r, size_t first) {
    size_t end = first + 1;

    while (end < r->n_apps && by_importance(&r->apps[first], &r->apps[end]) == 0)
        end++;
    return end - first;
}

static bool goes_by_weight(const Ranking *r, const App *app) {
    return r->kill_heaviest || !app->expendable;
}

void ranking_refine(Ranking *r, size_t first, size_t n) {
    sort_in_place(r->apps + first, n, sizeof(App), goes_by_weight(r, &r->apps[first]) ? by_weight : by_age);
}

const App *ranking_find_grower(const Ranking *r) {
    FOREACH_ARRAY(app, r->apps, r->n_apps)
        if (app->grew_most)
            return app;
    return NULL;
}

const char *ranking_why_later(const Ranking *r, const App *first, const App *later) {
    if (first->expendable == later->expendable && precedence(first) != precedence(later))
        return first->preference == PREFERENCE_PREFER ? "it is not preferred"
               : later->focused                       ? "it has the focus"
                                                      : "it is to be avoided";
    if (first->expendable && later->preference == PREFERENCE_AVOID)
        return "it is to be avoided";
    if (!first->expendable && !r->strict) {
        if (first->blamed)
            return "it has grown less";
        if (first->chosen && later->chosen && later->score < first->score)
            return "its score is lower";
        return first->before_blamed ? "it is not to blame" : "it is lighter for its score";
    }
    if (later->score < first->score)
        return "its score is lower";
    if (first->expendable && !later->expendable)
        return "nobody chose its score";
    if (first->over_limit != later->over_limit)
        return "it is within its limit";
    if (first->frozen != later->frozen)
        return "it is not frozen";
    if (!goes_by_weight(r, first) && first->sequence != 0)
        return later->sequence != 0 ? "it was in use more recently" : "it is not registered";
    return first->weight > later->weight ? "it is lighter" : "it weighs the same, and one was enough";
}

int app_reach(const App *app) {
    return app->expendable ? app->score : CLAMP(app->score, 0, SCORE_PERCEPTIBLE);
}
