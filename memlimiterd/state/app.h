/* The data of a process whose state was declared. Each part is written only by the module that it names. */
#pragma once

#include "control/held-attribute.h"
#include "control/kill-request.h"
#include "control/placement.h"
#include "daemon/hook.h"
#include "daemon/service-manager.h"
#include "policy/policy.h"

/* A cgroup attribute that we hold. */
typedef struct AppLimit {
    HeldAttribute *limit; /* NULL until it is first needed */
    uint64_t bytes;
} AppLimit;

/* Of enforce/freezer.c. */
typedef struct Freezer {
    sd_event_source *timer; /* for the freeze, and then for its timeout */
    usec_t not_before, backoff;
    ServiceManager manager; /* open while we ask */
    const char *obstacle;   /* why its unit is never frozen, or NULL */
    usec_t first_emptied;   /* when a reclaim first left nothing, or 0 */

    bool stops_unseen;  /* see thaw_watch_new() */
    bool in_child;      /* we have moved it: see cgroup-freeze.h */
    bool holding;       /* we have written 1 */
    bool frozen;        /* and the kernel has stopped every task, and nobody waits for one */
    bool left_resident; /* its reclaim waits for the next app to be frozen */
    sd_event_source *watch;
    struct ThawWatch *thaw_watch;
    struct Reclaim *reclaim;
} Freezer;

/* Of enforce/breach.c. */
typedef struct Breach {
    sd_event_source *watch, *timer;
    Episode episode;  /* between episodes, its last sample has the count of events that we have seen */
    bool reported;    /* an episode at our own limit is under way */
    usec_t stuck_for; /* when it was found stuck */
    Hook *hook;
    bool profiling; /* the hook is on_first_breach */
    KillRequest *kill;
} Breach;

/* Of enforce/moved-pages.c. */
typedef struct MovedPages {
    sd_event_source *timer;
    bool polling, over, negligible;
    uint64_t high, swap_max; /* the plan's */
    MovedPagesState state;
    usec_t interval;
    uint64_t last_anon;
    struct Reclaim *reclaim;
} MovedPages;

typedef struct App {
    struct Limiter *limiter;
    Process process;
    sd_event_source *exit_watch;
    char *origin_unit; /* where we met it, which a move does not change */
    char *unit_cgroup; /* if it stands for a unit that has a state: see unit-states.h */
    sd_event_source *launch_timer;
    bool launching; /* at our last look: see launch.h */

    DeclaredState declared;
    usec_t declared_at;
    const State *sampled_state; /* at its last sample for the statistics */
    int score, original_score;
    int settled_score;  /* what its relatives have, until app_settle() */
    int cgroup_score;   /* what the rest of its cgroup has, whom we reach only while it is placed */
    bool state_changed; /* StateChanged is due */
    bool reported;      /* by its own user, and not by an app manager: see reported-apps.h */
    bool by_unit;       /* its state is that of its unit */
    bool registered;    /* lmkd may have its score from us */
    bool unannounced;   /* lmkd has yet to hear its score */

    PlacementJob *placing;
    char *cgroup; /* NULL until it is placed */
    bool moved;
    bool stays; /* in a cgroup that it shares, because a move would take something away */
    sd_event_source *place_timer;
    usec_t place_pause;
    bool counted;      /* as watched, or as having failed to be */
    bool profiled;     /* on_first_breach has been run for it */
    bool awaits_query; /* see app_begin_query() */
    uid_t query_user;
    char *error; /* why it is not limited as planned, or NULL */

    AppLimit high, swap_max;
    Freezer freezer;
    Breach breach;
    MovedPages moved_pages;
} App;
