#include "policy/choice/choice.h"

typedef struct Chooser {
    const Apps *apps;
    const Params *params;
    const PastKills *past;
    const Verdict *verdict;
    const App *blamed;
    uint64_t expendable_weight; /* of all such apps together */
    uint64_t most_to_give;      /* the greatest weight among them and the app to blame */
} Chooser;

static bool reaches(const Verdict *verdict, const App *app) {
    if (verdict->reason == KILL_NONE || app->protected || app_reach(app) < verdict->min_score)
        return false;
    return verdict->rule != RULE_HARM || app->expendable || app->blamed || app->before_blamed;
}

/* Why the app's death would not help, or NULL. Losing one of a session's small helpers hurts as much as
 * losing an app, and frees nothing. */
static const char *why_useless(const Chooser *c, const App *app) {
    const Margins *margins = &c->apps->margins;
    bool blamed_is_in_reach = c->blamed && (c->verdict->reason == KILL_NONE ? !c->blamed->protected
                                                                            : reaches(c->verdict, c->blamed));

    if (app_relief(app) < margins->reserve && !(app->chosen && (app->expendable || app->sequence != 0)) &&
        (!app->expendable || blamed_is_in_reach || c->expendable_weight < margins->relief))
        return "it is too small to help";
    if (app->expendable && app->came_back && app->weight < c->most_to_give)
        return "it has come back after a kill, and another app has more to give";
    if (!c->blamed && app_is_blameless(app) &&
        past_kills_were_futile(c->past, c->params, c->apps->usage->time))
        return "no app has grown, and the last kill did not end the shortage";
    return NULL;
}

/* Why no rule may cost the app now, or NULL. */
static const char *why_spared(const Chooser *c, const App *app) {
    if (app->protected)
        return "it is protected";
    if (app->outside)
        return "it is outside the cgroup that is short";
    if (past_kills_refused(c->past, c->params, c->apps, app))
        return "it could not be signalled";
    if (app->focused && !app->blamed)
        return "it has the focus";
    if (!app->expendable && c->blamed && !app->blamed && !app->before_blamed && !app->yields)
        return "it is not to blame";
    return NULL;
}

/* An app that started after the last kill is the launch that the room was for. */
static bool is_runaway(const Chooser *c, const App *app) {
    return app->blamed && app_is_growing(c->apps, app) && apps_head(c->apps, app)->pid == c->past->runaway &&
           app->growth >= c->past->runaway_growth;
}

/* As when the kernel has just killed a leak. A process can even be gone before its memory is, if another was
 * reading its files in /proc. Then only growth that goes on shows that the shortage does. */
static bool memory_is_on_its_way(const Apps *a, const Params *params) {
    const UsageTable *t = a->usage;
    bool departed = usage_table_saw_departure(t, params);

    FOREACH_ARRAY(app, a->apps, a->n_apps)
        departed &= !app_is_growing(a, app);
    return departed || t->totals.exiting >= t->margins.relief;
}

Choice choice_make(Apps *a, const Params *params, const Settings *settings, const PastKills *past,
                   const Verdict *verdict) {
    Chooser c = { a, params, past, verdict, blame_find(a) };
    bool awaits_exit = memory_is_on_its_way(a, params);
    Choice choice = { 0 };

    FOREACH_ARRAY(app, a->apps, a->n_apps)
        if (!app->protected && !app->outside && (app->expendable || app->blamed)) {
            c.expendable_weight += app->expendable ? app->weight : 0;
            c.most_to_give = MAX(c.most_to_give, app->weight);
        }

    FOREACH_ARRAY(app, a->apps, a->n_apps) {
        const char *spared = why_spared(&c, app);

        app->status = spared ?: why_useless(&c, app);
        app->eligible = !app->status && reaches(verdict, app) && (app->expendable || !awaits_exit);
        choice.passed_over |= !spared && app->status;
        if (!app->status && !choice.next)
            choice.next = app;
        if (app->eligible && (!choice.victim || (settings->runaway_first && is_runaway(&c, app))))
            choice.victim = app;
    }

    const App *first = choice.victim ?: choice.next;
    FOREACH_ARRAY(app, a->apps, a->n_apps)
        if (app == first)
            app->status = app == choice.victim ? "it is the victim" : "it is next";
        else if (!app->status && app < first)
            app->status = app->eligible ? "another app has used up what the last kill freed"
                                        : "the rule does not reach it";
        else if (!app->status)
            app->status = ranking_why_later(settings, first, app);
    return choice;
}

static int format_growth(const App *app, char *ret, size_t size) {
    uint64_t seconds = howmany(app->grew_until - app->grew_since, USEC_PER_SEC);
    bool long_ago = seconds >= 300;

    return snprintf(ret, size, "grew by %" PRIu64 " MiB in %" PRIu64 " %s", (app->growth + MIB / 2) / MIB,
                    long_ago ? seconds / 60 : seconds, long_ago ? "min" : "s");
}

void choice_explain(const Apps *a, const Settings *settings, const App *app, const char *hurt_name,
                    char ret[static CHOICE_TEXT_MAX]) {
    int n;

    if (app->blamed)
        n = format_growth(app, ret, CHOICE_TEXT_MAX);
    else if (app->preference == PREFERENCE_PREFER)
        n = snprintf(ret, CHOICE_TEXT_MAX, "is named by ro.lmk.prefer");
    else if (app->expendable || settings->strict_order)
        n = snprintf(ret, CHOICE_TEXT_MAX, "was first in line by its score");
    else if (app->before_blamed)
        n = snprintf(ret, CHOICE_TEXT_MAX, "has a higher chosen score than the app that grew");
    else
        n = snprintf(ret, CHOICE_TEXT_MAX, "was first in line by its weight and score%s",
                     blame_find(a) ? "" : "; no app was to blame");

    if (hurt_name)
        snprintf(ret + n, (size_t) (CHOICE_TEXT_MAX - n), "; '%.64s' was stalling", hurt_name);
}
