/* Which pages each process uses, and how much time it loses for want of them.
 *
 * A process's working set is the pages that it has been seen to touch. Mapped files that have not been
 * counted yet are taken to be in use. Only vital processes that a person could notice have one. */
#pragma once

#include "policy/usage/usage.h"

/* Returns the time that the process has lost since the table before. */
usec_t working_set_derive(ProcessUsage *p, const UsageTable *table, const UsageTable *before,
                          const Params *params);
/* Sets what a process has lost lately, after an interval of which it has lost so much. */
void working_set_add_stall(ProcessUsage *p, const ProcessUsage *old, usec_t lost, usec_t elapsed,
                           const UsageTable *table, const Params *params);
/* Adds the working sets to the table's totals. */
void working_set_sum(UsageTable *table, const Params *params);

/* Whether the process has a working set. */
bool working_set_applies(const ProcessUsage *p, const UsageTable *table, const Params *params);
bool working_set_is_stalling(const ProcessUsage *p, const Params *params);
/* Its size. A process that is stalling gets no more than it has run smoothly in: a job that wants more than
 * there is must not be sheltered, nor have others killed, for its own thrashing. */
uint64_t working_set_size(const ProcessUsage *p, const UsageTable *table, const Params *params);
/* As much of it as has been seen in use. To protect all that it maps would keep cold pages in RAM, and make
 * everybody wait for the reclaim of others; only the app in front gets the benefit of the doubt. */
uint64_t working_set_to_protect(const ProcessUsage *p, const UsageTable *table, const Params *params);
