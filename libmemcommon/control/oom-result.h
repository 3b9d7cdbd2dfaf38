/* Makes systemd end a unit with Result=oom-kill, through the counters on its cgroup that systemd-oomd uses.
 * Allocates nothing.
 *
 * systemd then applies OOMPolicy=, whose default stops the unit. So this is only for a kill that ends the
 * unit anyway. */
#pragma once

#include "base/macro.h"

/* Restart=on-abort restarts a service after a signal, but not after that result. This exempts its cgroup. */
int oom_result_exempt(const char *cgroup);

/* Comes before the signal, since systemd looks when it sees the death. Returns whether the kill was counted.
 */
bool oom_result_begin(const char *cgroup);
/* Adds the number of processes, which systemd only logs. With 0, takes the kill back. */
void oom_result_end(const char *cgroup, unsigned n_killed);
