/* What a target's task profiles come to on this system: one flat list of actions that can be carried out.
 *
 * In a plan, SetAttribute names a cgroup v2 file, once, and has its final value. JoinCgroup is there only for
 * a hierarchy that is mounted as cgroup v1, and names its mount point. Elsewhere a process cannot be in two
 * places, so the profile called "Controller/Path" stands in for the group. */
#pragma once

#include "profiles/profiles.h"

/* Not changed once it is built, so that workers can read it. References are counted on the loop only. */
typedef struct ProfilePlan {
    unsigned n_references;
    Action *steps;
    size_t n_steps;
} ProfilePlan;

ProfilePlan *plan_new(void);
ProfilePlan *plan_ref(ProfilePlan *plan);
ProfilePlan *plan_unref(ProfilePlan *plan);

/* Adds all of the profile that can apply. The problem is with the first part that cannot. */
int plan_add_profile(ProfilePlan *plan, const Profiles *profiles, const char *name, bool suggest,
                     Problem *problem);

int plan_set_memory_high(ProfilePlan *plan, uint64_t bytes);

const Action *plan_find_attribute(const ProfilePlan *plan, const char *file);
/* UINT64_MAX if it sets none. */
uint64_t plan_memory_high(const ProfilePlan *plan);
