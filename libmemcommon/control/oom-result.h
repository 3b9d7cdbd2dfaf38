/* Makes systemd end a unit with Result=oom-kill, through the counters on its cgroup that systemd-oomd uses.
 * From systemd 259 on, ManagedOOMKills counts these. Allocates nothing.
 *
 * systemd applies OOMPolicy= once it reaps a process of the unit and finds the count risen. So this is only
 * for a kill that is to end the unit. */
#pragma once

#include "base/macro.h"
#include "kernel/cgroup.h"

/* Restart=on-abort restarts a service after a signal, but not after that result. This exempts its cgroup. */
int oom_result_exempt(const char *cgroup);

/* Comes before the signal, since systemd looks when it sees the death. Returns whether the kill was counted.
 */
bool oom_result_begin(const char *cgroup);
/* Adds the number of processes, which systemd only logs. With 0, takes the kill back. */
void oom_result_end(const char *cgroup, unsigned n_killed);

/* What becomes of the rest of a unit when one of its processes is killed. */
typedef enum OomPolicy {
    OOM_POLICY_CONTINUE, /* also OOMPolicy=stop, if Restart= would not bring the unit back */
    OOM_POLICY_STOP,
    OOM_POLICY_KILL,
} OomPolicy;

/* Leaves what systemd has said on the unit's cgroup, where every daemon finds it without a call. */
int oom_policy_note(const char *cgroup, OomPolicy policy);
/* Whether the kernel would kill the cgroup whole. */
bool oom_policy_is_group(const char *cgroup);
/* For a process of that cgroup. ret is what the policy is for: the unit's cgroup, or one on the way to it. */
OomPolicy oom_policy_find(const char *cgroup, char ret[static CGROUP_PATH_MAX]);
