#include "policy/choice/ranking.h"

#include "base/sort.h"

static bool is_chosen_and_vital(const App *app) {
    return app->chosen && !app->expendable && !app->protected && app->score >= 0 &&
           app->preference != PREFERENCE_AVOID;
}

/* The app to blame, then the heaviest, with a thousandth of RAM and swap for each point of score, as in the
 * kernel. A preferred app counts as heavier, and so can go before the one to blame. Whoever chose scores is
 * obeyed: an app takes the place of any with a lower chosen one. */
static void set_priorities(Apps *a, const Params *params, const Settings *settings) {
    uint64_t point = (a->usage->total + a->usage->swap_total) / 1000, up_to[SCORE_PERCEPTIBLE + 1] = { 0 };
    const uint64_t of_blamed = UINT64_MAX / 2;
    const App *blamed = blame_find(a);

    FOREACH_ARRAY(app, a->apps, a->n_apps) {
        bool preferred = app->preference == PREFERENCE_PREFER;
        uint64_t weight = app->weight + (preferred ? a->usage->total / 100 * params->prefer_percent : 0);

        app->priority = app->blamed ? of_blamed : weight + (uint64_t) MAX(app->score, 0) * point;
        if (preferred && blamed && blamed->preference != PREFERENCE_PREFER && weight > blamed->weight)
            app->priority += of_blamed;
        if (is_chosen_and_vital(app))
            up_to[app->score] = MAX(up_to[app->score], app->priority);
    }
    for (size_t score = 1; score < ELEMENTSOF(up_to); score++)
        up_to[score] = MAX(up_to[score], up_to[score - 1]);

    FOREACH_ARRAY(app, a->apps, a->n_apps) {
        if (is_chosen_and_vital(app) && app->score > 0)
            app->priority = MAX(app->priority, up_to[app->score - 1]);
        app->before_blamed = app->priority >= of_blamed && !app->blamed;
        if (app->expendable || settings->strict_order)
            app->priority = app->preference == PREFERENCE_PREFER;
    }
}

/* Among the expendable apps, and among the vital ones. */
static int lateness(const App *app) {
    return app->blamed ? 0 : app->focused ? 2 : app->yields || app->preference == PREFERENCE_AVOID;
}

static int by_importance(const App *a, const App *b) {
    int order = CMP(a->protected, b->protected) ?: CMP(b->expendable, a->expendable) ?: CMP(lateness(a), lateness(b));

    order = order ?: CMP(b->priority, a->priority) ?: CMP(b->score, a->score);
    return order ?: CMP(b->over_limit, a->over_limit) ?: CMP(b->frozen, a->frozen);
}

static int by_weight(const void *x, const void *y) {
    const App *a = x, *b = y;

    return by_importance(a, b) ?: CMP(b->weight, a->weight) ?: CMP(b->sequence, a->sequence) ?: CMP(b->head, a->head);
}

/* The unregistered have no age. They come after the registered, whose manager expects to lose them. */
static int by_age(const void *x, const void *y) {
    const App *a = x, *b = y;
    int age = CMP(b->sequence != 0, a->sequence != 0) ?: CMP(a->sequence, b->sequence);

    return by_importance(a, b) ?: (a->expendable ? age : 0) ?: by_weight(a, b);
}

void ranking_run(Apps *a, const UsageTable *usage, int32_t within, const Params *params,
                 const Settings *settings, const PastKills *past) {
    apps_gather(a, usage, within, params, settings);
    blame_assign(a, params, settings, past);
    set_priorities(a, params, settings);
    sort_in_place(a->apps, a->n_apps, sizeof(App), settings->kill_heaviest_task ? by_weight : by_age);
}

const char *ranking_why_later(const Settings *settings, const App *first, const App *later) {
    if (later->preference == PREFERENCE_AVOID && !later->blamed)
        return "it is to be avoided";
    if (later->yields)
        return "it has come back after a kill, and another app has more to give";
    if (first->expendable == later->expendable && first->preference == PREFERENCE_PREFER &&
        later->preference != PREFERENCE_PREFER)
        return "it is not preferred";
    if (!first->expendable && !settings->strict_order) {
        if (first->blamed)
            return "it has grown less";
        if (first->chosen && later->chosen && later->score < first->score)
            return "its score is lower";
        return "it is lighter for its score";
    }
    if (later->score < first->score)
        return "its score is lower";
    if (first->expendable && !later->expendable)
        return "nobody chose its score";
    if (first->over_limit != later->over_limit)
        return "it is within its limit";
    if (first->frozen != later->frozen)
        return "it is not frozen";
    if (first->expendable && !settings->kill_heaviest_task && first->sequence != 0)
        return later->sequence != 0 ? "it was in use more recently" : "it is not registered";
    return first->weight > later->weight ? "it is lighter" : "it weighs the same, and one was enough";
}
