/* Finds the candidates in /proc, and yields them as apps in kill order. Allocates nothing.
 *
 * The first pass reads one small file a process, its score. Sizes and cgroups are read for one score at a
 * time, as the caller gets there, so most processes are never looked at closely. */
#pragma once

#include "ranking.h"
#include "roster.h"
#include "settings.h"

typedef struct Census {
    Roster *roster;
    bool kill_heaviest, much_shmem;

    Candidate *candidates; /* by falling score, then by pid */
    size_t n_candidates, n_weighed;
    Candidate *group; /* the score that is being yielded */
    App *apps;
    size_t n_apps, n_yielded;
} Census;

int census_init(Census *census, Roster *roster);
void census_done(Census *census);

/* Starts anew, with the processes of min_score and over. */
int census_take(Census *census, const Settings *settings, int min_score);
/* The next app, or NULL. It and its head are valid until the next call. */
const App *census_next(Census *census);

bool census_goes_by_weight(const Census *census, int score);

static inline const Candidate *census_head(const Census *census, const App *app) {
    return &census->group[app->head];
}
