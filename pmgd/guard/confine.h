/* Keeps a guarded process in a cgroup of its own, with its target's profiles applied. */
#pragma once

#include "guard/guard-state.h"

/* Finds or makes the cgroup, then applies the profiles. */
void confine_start(Guard *guard);
/* Starts over if the process has been moved, or if it is time to try again after a failure. */
void confine_follow(Guard *guard);
/* After the target or the rules have changed. */
void confine_update(Guard *guard);
/* For a cgroup that cannot be read: lets go of it, and tries again later. */
void confine_lose_cgroup(Guard *guard, int error);
/* Puts the cgroup's attributes back. */
void confine_leave(Guard *guard);
