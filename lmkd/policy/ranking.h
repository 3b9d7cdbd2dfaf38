/* From a usage table to apps in kill order, each with the process that would be killed. Pure.
 *
 * A registered process and its descendants of the same score are an app, since its manager has spoken of it
 * alone. The rest of a unit's vital processes are one app whatever scores they gave themselves, and its
 * others are one app for each score. The processes of a focused window are an app apart, and so are those of
 * each preference. */
#pragma once

#include "shared/app.h"
#include "shared/settings.h"
#include "shared/usage.h"

/* What the ranking knows of the process that has the same index in the usage table. */
typedef struct Candidate {
    bool inhibited; /* set by the caller: neither it nor its service's main process may die */

    bool chosen, protected, focused;
    Preference preference;
    int16_t score;                  /* of the most important process that would end with it */
    int32_t owner;                  /* the registered process whose app it is in, or NO_INDEX */
    int32_t app, parent, top_child; /* the last two within the app */
    uint64_t weight;                /* of its subtree, like the next two */
    int64_t blame, ongoing_blame;
} Candidate;

typedef struct Ranking {
    const UsageTable *usage;
    Candidate *candidates;
    struct RankedCgroup *cgroups;
    App *apps; /* in kill order */
    size_t n_apps;
    bool strict, kill_heaviest;
} Ranking;

int ranking_init(Ranking *ranking);

/* Borrows the table. Afterwards the caller may mark candidates as inhibited. */
void ranking_begin(Ranking *ranking, const UsageTable *usage);
void ranking_run(Ranking *ranking, const Settings *settings);

/* How many apps from this one on have their order decided by over_limit and frozen. Those are dear to read,
 * so the caller sets them only when it gets there, and then calls ranking_refine(). */
size_t ranking_count_peers(const Ranking *ranking, size_t first);
void ranking_refine(Ranking *ranking, size_t first, size_t n);

/* The app that has taken the most of the last room, or NULL if none has grown notably. */
const App *ranking_find_grower(const Ranking *ranking);
bool ranking_is_growing(const Ranking *ranking, const App *app);
/* Whether the process is the app's head or descends from that. */
bool ranking_goes_with_head(const Ranking *ranking, const App *app, int32_t process);
/* Why an app came later than another, for a person. */
const char *ranking_why_later(const Ranking *ranking, const App *first, const App *later);

/* The highest floor of a rule that reaches the app. A found score of 300 is no less vital than one of 200. */
int app_reach(const App *app);

static inline const ProcessUsage *ranking_head(const Ranking *ranking, const App *app) {
    return &ranking->usage->processes[app->head];
}
