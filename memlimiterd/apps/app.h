/* A process whose state was declared, and the cgroup through which it is limited and frozen.
 *
 * Whatever changes (its state, the settings, pressure, an answer from systemd), app_apply() asks the policy
 * for a plan and brings the app in line with it. It is idempotent, and frees no app. */
#pragma once

#include "apps/limiter.h"
#include "control/placement.h"
#include "enforce/breach.h"
#include "enforce/freezer.h"
#include "enforce/moved-pages.h"

/* A cgroup attribute that we hold. */
typedef struct AppLimit {
    HeldAttribute *limit; /* NULL until it is first needed */
    uint64_t bytes;
} AppLimit;

struct App {
    Limiter *limiter;
    Process process;
    sd_event_source *exit_watch;
    char *origin_unit; /* where we met it, which a move does not change */

    DeclaredState declared;
    usec_t declared_at;
    const State *sampled_state; /* at its last sample for the statistics */
    int score, original_score;
    int settled_score;  /* what its relatives have, until app_settle() */
    int cgroup_score;   /* what the rest of its cgroup has, whom we reach only while it is placed */
    bool state_changed; /* StateChanged is due */
    bool unannounced;   /* lmkd has yet to hear its score */

    PlacementJob *placing;
    char *cgroup; /* NULL until it is placed */
    bool moved;
    bool stays; /* in a cgroup that it shares, because a move would take something away */
    sd_event_source *place_timer;
    usec_t place_pause;
    bool counted;      /* as watched, or as having failed to be */
    bool awaits_query; /* see limiter_begin_query() */
    char *error;       /* why it is not limited as planned, or NULL */

    AppLimit high, swap_max;
    Freezer freezer;
    Breach breach;
    MovedPages moved_pages;
};

/* Takes the process, and adds the app to the table. app_declare() must follow. */
int app_new(Limiter *limiter, Process *process, App **ret);
/* The same from a stored record. Fails if the process has gone. */
int app_resume(Limiter *limiter, const Record *record);
/* Both thaw it and put its limits back. app_drop() also removes it from the store. */
App *app_free(App *app);
App *app_drop(App *app);

/* The part of a change of state that its caller waits for. app_settle() does the rest, after the reply. */
int app_declare(App *app, const State *state, int score);
void app_settle(App *app);
/* Gives it its old score back, and drops it. */
void app_forget(App *app);
/* 0 clears it. */
void app_set_manual(App *app, uint64_t bytes);

void app_save(App *app);
/* Returns whether its state would limit or freeze it, but only sets its score; ret says why, and the remedy.
 */
bool app_is_score_only(const App *app, Problem *ret);
int app_describe(const App *app, Record *record);

/* The rest is in app-apply.c. */
Plan app_plan(const App *app);
void app_apply(App *app);
/* Like app_apply(), and forgets an earlier failure. */
void app_retry(App *app);
/* If the process has left its cgroup, lets go of that and returns false. Call app_apply() then. */
bool app_check_cgroup(App *app);
/* Thaws it, puts its limits back, and forgets its cgroup. */
void app_release(App *app);
