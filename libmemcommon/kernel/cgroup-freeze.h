/* Freezing a cgroup, in place or through a child.
 *
 * From version 256 on, systemd starts a unit's commands directly in its cgroup and waits until they have run
 * exec(). In a frozen cgroup they never do, and the manager hangs. So the processes of a unit that has such
 * commands are frozen in a child cgroup. It has no controllers, so all limits and charges stay with the unit,
 * and proc_read_cgroup() leaves it out. Nothing here allocates. */
#pragma once

#include "kernel/cgroup.h"

/* Moves the cgroup's processes to the child, which is not frozen yet. */
int cgroup_freeze_prepare_child(const char *cgroup);
/* Returns ret: the cgroup on which the freezer acts, which is the child if there is one. */
const char *cgroup_freeze_target(char ret[static CGROUP_PATH_MAX], const char *cgroup);
bool cgroup_is_frozen_in_child(const char *cgroup);
bool cgroup_is_frozen(const char *cgroup);
int cgroup_thaw(const char *cgroup);
/* Moves the processes back, and removes the child if there is one. */
int cgroup_freeze_remove_child(const char *cgroup);
