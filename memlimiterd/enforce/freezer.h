/* Freezes a cgroup, has it reclaimed, and thaws it for a while if somebody waits for it.
 *
 * When the time has come we ask systemd first: a unit with a watchdog would be aborted for its silence, and
 * one that is starting or stopping would run into its timeout. Each step ends with an outcome, and the caller
 * begins the next. cgroup.freeze and a child cgroup outlive us, so it must have stored either beforehand. */
#pragma once

#include "daemon/service-manager.h"
#include "enforce/reclaim.h"
#include "enforce/thaw-watch.h"

typedef enum FreezerOutcome {
    FREEZER_DUE,         /* next: freezer_ask(), freezer_freeze() or freezer_postpone() */
    FREEZER_NEEDS_CHILD, /* next: freezer_move_to_child(); see cgroup-freeze.h */
    FREEZER_ALLOWED,     /* next: freezer_freeze() */
    FREEZER_FORBIDDEN,   /* for as long as the app has this cgroup */
    FREEZER_FROZEN,      /* next: freezer_reclaim() */
    FREEZER_RECLAIMED,
    FREEZER_THAWED, /* or it was never frozen. Next: freezer_schedule(), which then leaves it some time */
} FreezerOutcome;

/* It may stop the freezer. Any function that begins a step may call it before it returns. */
typedef void (*FreezerHandler)(FreezerOutcome outcome, void *userdata);

typedef struct FreezerOrder {
    sd_event *event;
    Worker *reclaimer, *thaw_watcher;
    AppProcesses app;
    usec_t freeze_delay;
    FreezerHandler handler;
    void *userdata;
} FreezerOrder;

/* Starts zeroed. */
typedef struct Freezer {
    FreezerOrder order;
    sd_event_source *timer; /* for the freeze, and then for its timeout */
    usec_t not_before, backoff;
    ServiceManager *manager; /* the caller's, while we ask */
    bool forbidden;
    usec_t first_emptied; /* when a reclaim first left nothing, or 0 */

    bool stops_unseen; /* see thaw_watch_new() */
    bool in_child;     /* we have moved it */
    bool holding;      /* we have written 1 */
    bool frozen;       /* and the kernel has stopped every task, and nobody waits for one */
    sd_event_source *watch;
    ThawWatch *thaw_watch;
    ReclaimJob *reclaim;
} Freezer;

/* Leaves a step that is under way, or a frozen cgroup, as it is. */
void freezer_schedule(Freezer *freezer, const FreezerOrder *order, usec_t when);
/* For the next freezer_schedule(). */
void freezer_postpone(Freezer *freezer, usec_t until);
/* The manager is that of the cgroup's unit. Close it after the last answer, or when the freezer is stopped.
 */
void freezer_ask(Freezer *freezer, ServiceManager *manager);
void freezer_move_to_child(Freezer *freezer);
void freezer_freeze(Freezer *freezer);
/* In place of a step that the caller cannot begin. The outcome is FREEZER_THAWED. */
void freezer_give_up(Freezer *freezer);
void freezer_reclaim(Freezer *freezer, uint64_t goal);
/* Thaws, and cancels whatever is under way. */
void freezer_stop(Freezer *freezer);

/* For a cgroup that an earlier instance has left frozen. */
void freezer_thaw_abandoned(const char *cgroup);
