/* From two usage tables to each process's weight, its growth, and whether it is being hurt. Pure.
 *
 * Resident sizes count a shared page once for each process, and leave out kernel memory. So a process is sure
 * only of its own memory. The rest of its cgroup's charge is shared out among the members.
 *
 * Growth fades as memory is taken, and not with time. What counts is who took the last of the room, whether
 * that took a second or a week. */
#pragma once

#include "shared/usage.h"

/* Fills in the part of table that is not the scan's. With an empty table before, nobody has grown. */
void growth_advance(UsageTable *table, const UsageTable *before);

/* By how much it is larger than when its latest growth began. */
static inline uint64_t growth_of(const ProcessUsage *p) {
    return p->run.until != 0 ? saturating_sub(p->size, p->run.from) : 0;
}

bool growth_goes_on(const ProcessUsage *p, usec_t now);
/* Whether it needs more memory than it has ever run smoothly in. Its stalls are then of its own making. */
bool growth_exceeds_fitted(const ProcessUsage *p, uint64_t margin);
/* Whether it is so, but still too small to be the cause of its stalls. */
bool growth_is_starting(const ProcessUsage *p, uint64_t margin);
