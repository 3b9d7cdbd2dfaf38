/* Holds a moved app to its limit though its older pages are charged to the cgroup that it came from, and an
 * app that could not be moved though all of them are.
 *
 * memory.high does not see those pages, and no event tells when they and the new ones together pass the
 * limit. So this polls /proc, but only for an app that brought more than a little with it, ever more rarely
 * while it rests, and not while it is frozen. */
#pragma once

#include "state/app.h"

/* Returns what memory.high should be for the plan to hold. */
uint64_t moved_pages_follow(App *app, const Plan *plan);
void moved_pages_stop(App *app);
