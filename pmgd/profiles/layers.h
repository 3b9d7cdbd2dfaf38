/* The files that task profiles and controllers come from, lowest first. Ours is always the lowest: the
 * installed one, or a built-in copy so that a pmgd that is not installed checks files in the same way. */
#pragma once

#include "profiles/profiles.h"

/* Files in place of the system's, the vendor's and the administrator's. With none, those are read. */
typedef struct Layers {
    const char **paths;
    size_t n;
} Layers;

/* After a bad file it goes on, and returns the first error at the end. */
int layers_load(Profiles *profiles, const Layers *cgroups, const Layers *task_profiles, Problem *problem);
