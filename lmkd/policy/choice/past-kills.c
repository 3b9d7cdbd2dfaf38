#include "policy/choice/past-kills.h"

void past_kills_add(PastKills *past, const Apps *apps, const App *victim, bool refused, usec_t now) {
    past->kills[past->n++ % PAST_KILLS_MAX] =
        (struct PastKill){ now, apps_cgroup(apps, victim)->id, apps_head(apps, victim)->pid, victim->score,
                           refused };
    if (refused)
        return;

    if (app_is_blameless(victim))
        past->blameless_at = now;

    /* Others take a little of what was freed. */
    past->runaway = 0;
    FOREACH_ARRAY(app, apps->apps, apps->n_apps)
        if (app->blamed) {
            past->runaway = apps_head(apps, app)->pid;
            past->runaway_growth = app->growth + saturating_sub(victim->weight, apps->margins.one);
        }
}

static bool is_recent(const struct PastKill *kill, const Params *params, const Apps *apps) {
    return kill->time != 0 && apps->usage->time < kill->time + params->cooldown;
}

size_t past_kills_count(const PastKills *past, const Params *params, const Apps *apps, const App *app,
                        usec_t *ret_first) {
    size_t n = 0;

    *ret_first = USEC_INFINITY;
    FOREACH_ARRAY(kill, past->kills, PAST_KILLS_MAX)
        if (is_recent(kill, params, apps) && !kill->refused && kill->cgroup == apps_cgroup(apps, app)->id &&
            (app->expendable ? kill->score == app->score : kill->score <= SCORE_FOUND_VITAL)) {
            *ret_first = MIN(*ret_first, kill->time);
            n++;
        }
    return n;
}

bool past_kills_refused(const PastKills *past, const Params *params, const Apps *apps, const App *app) {
    FOREACH_ARRAY(kill, past->kills, PAST_KILLS_MAX)
        if (is_recent(kill, params, apps) && kill->refused && kill->pid == apps_head(apps, app)->pid)
            return true;
    return false;
}
