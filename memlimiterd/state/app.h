/* The data of a process whose state was declared. */
#pragma once

#include "control/kill-request.h"
#include "control/placement.h"
#include "daemon/hook.h"
#include "enforce/breach-watch.h"
#include "enforce/freezer.h"
#include "enforce/moved-pages.h"

/* See apps/app-breach.h. */
typedef struct AppBreach {
    BreachWatch watch;
    usec_t stuck_for; /* when it was found stuck */
    Hook *hook;
    bool profiling; /* the hook is on_first_breach */
    KillRequest *kill;
} AppBreach;

typedef struct DeclaredApp {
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
    bool awaits_query; /* it is applied again when it may ask systemd */
    uid_t query_user;
    char *error; /* why it is not limited as planned, or NULL */

    HeldLimit high, swap_max;
    Freezer freezer;
    ServiceManager manager; /* open while the freezer asks it */
    bool stored_as_frozen;
    bool left_resident; /* while it is frozen: its reclaim waits for the next app to be frozen */
    AppBreach breach;
    MovedPages moved_pages;
} DeclaredApp;
