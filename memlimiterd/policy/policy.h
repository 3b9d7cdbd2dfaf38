/* Every decision of the limiter, as functions of settings, state, a sample and its time. No I/O, no clock. */
#pragma once

#include "kernel/cgroup.h"
#include "policy/process-state.h"
#include "policy/settings.h"

/* What Ignore() was last given. */
typedef struct Ignored {
    enum {
        IGNORE_NONE,
        IGNORE_ALL,
        IGNORE_UID,
    } kind;
    uid_t uid;
} Ignored;

/* What we were told about an app. */
typedef struct DeclaredState {
    const State *state;
    uid_t uid;
    bool has_rule;            /* so min_uid does not apply */
    LimitClass running_class; /* of its last state that was not cached */
    usec_t cached_since;
    uint64_t manual; /* bytes, or 0 */
} DeclaredState;

/* What should be done to it. */
typedef struct AppPlan {
    uint64_t high, swap_max; /* or CGROUP_UNLIMITED */
    usec_t freeze_at;        /* or USEC_INFINITY */
} AppPlan;

void declared_state_enter(DeclaredState *declared, const State *state, usec_t now);
/* Why an app gets its score and no more. */
typedef enum Exemption {
    EXEMPT_NOT,
    EXEMPT_DISABLED,
    EXEMPT_UID,
    EXEMPT_IGNORED,
} Exemption;

Exemption policy_exemption(const LimiterSettings *settings, const Ignored *ignored,
                           const DeclaredState *declared);
AppPlan policy_plan(const LimiterSettings *settings, const Ignored *ignored, const DeclaredState *declared,
                    bool pressure);

/* A profiler runs its own code in the app, which must therefore be neither frozen nor throttled. */
AppPlan plan_for_profiler(AppPlan plan);

static inline bool plan_needs_cgroup(const AppPlan *plan) {
    return plan->high != CGROUP_UNLIMITED || plan->swap_max != CGROUP_UNLIMITED ||
           plan->freeze_at != USEC_INFINITY;
}

/* An app that has reached memory.high. */
typedef struct BreachSample {
    usec_t time;
    uint64_t high, current;
    uint64_t droppable; /* page cache and kernel caches */
    uint64_t swappable; /* the lesser of its anonymous memory and the swap space that it may still use */
    uint64_t events;    /* "high" in memory.events */
    usec_t stalled;     /* "some" in memory.pressure, or USEC_INFINITY without PSI */
} BreachSample;

/* Even with all that the kernel could take from it gone, the app would still fill its limit. A reader that
 * floods the page cache is at its limit for ever too, but it is never pinned there. */
bool breach_is_pinned(const BreachSample *sample);

/* The time from an app's reaching its limit until it has been calm for a while. */
typedef struct Episode {
    BreachSample last;
    usec_t last_event, last_stall;
    usec_t stalled_for; /* how long it has been stuck */
    usec_t counts_from; /* no time before this adds to that */
} Episode;

typedef enum EpisodeVerdict {
    EPISODE_GOES_ON,
    EPISODE_OVER,
    EPISODE_STUCK,
} EpisodeVerdict;

void episode_begin(Episode *episode, const BreachSample *sample);
/* An app that was spared has the whole of stuck_kill_secs again. */
void episode_restart_count(Episode *episode, usec_t now);
EpisodeVerdict episode_decide(Episode *episode, const BreachSample *sample, usec_t stuck_kill_after);

/* A moved app. The sizes without "charged" are from /proc. */
typedef struct MovedPagesSample {
    uint64_t high, swap_room;
    uint64_t anon, swap;
    uint64_t charged_anon, charged_swap;
} MovedPagesSample;

/* Starts zeroed. */
typedef struct MovedPagesState {
    uint64_t discount; /* to take off memory.high */
    uint64_t tried_at; /* its size when we last paged it out */
} MovedPagesState;

typedef struct MovedPagesVerdict {
    bool negligible; /* from now on memory.high can do it alone */
    bool over;
    uint64_t page_out;
} MovedPagesVerdict;

MovedPagesVerdict moved_pages_decide(MovedPagesState *state, const MovedPagesSample *sample);

/* The system's swap, between two steps of reclaim. */
typedef struct SwapSample {
    uint64_t total, free;
    uint64_t zram_original, zram_used;
    bool memory_is_short;
} SwapSample;

/* Starts zeroed. */
typedef struct SwapBudget {
    SwapSample mark;
    bool started;
    unsigned poor_steps;
} SwapBudget;

/* Whether swapping out more of a frozen app would save anything. */
bool swap_budget_allows(SwapBudget *budget, const SwapSample *sample);
/* Whether it was the data, and not the room in swap, that ended it. */
bool swap_budget_is_spent(const SwapBudget *budget);
