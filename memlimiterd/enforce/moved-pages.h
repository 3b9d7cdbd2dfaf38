/* Holds a moved app to its limit though its older pages are charged to the cgroup that it came from, and an
 * app that could not be moved though all of them are.
 *
 * memory.high does not see those pages, and no event tells when they and the new ones together pass the
 * limit. So this polls /proc, but only for an app that brought more than a little with it, ever more rarely
 * while it rests, and not while it is frozen. */
#pragma once

#include "enforce/reclaim.h"
#include "policy/policy.h"

/* Starts zeroed. */
typedef struct MovedPages {
    sd_event_source *timer;
    bool over, negligible;
    uint64_t high, swap_max; /* the plan's */
    MovedPagesState state;
    usec_t interval;
    uint64_t anon; /* at the last look */
    ReclaimJob *reclaim;
} MovedPages;

/* Returns what memory.high should be for the plan to hold. on_due is called once, when it is time for
 * moved_pages_look() and then for this again. */
uint64_t moved_pages_follow(MovedPages *pages, const AppPlan *plan, sd_event *event,
                            sd_event_time_handler_t on_due, void *userdata);
/* Has what is over the limit paged out. Returns whether the app has passed its limit since the last look. */
bool moved_pages_look(MovedPages *pages, Worker *reclaimer, const AppProcesses *app);
void moved_pages_stop(MovedPages *pages);
