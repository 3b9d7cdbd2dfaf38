/* Finds the preference that applies to a process or a unit. Nothing here allocates. */
#pragma once

#include <pthread.h>

#include "base/macro.h"
#include "config/preference.h"

/* The patterns in force, for scans. The main thread writes it. */
typedef struct SharedPatterns {
    pthread_mutex_t lock;
    Patterns patterns;
    unsigned generation;
} SharedPatterns;

void shared_patterns_set(SharedPatterns *shared, const Patterns *patterns);
/* Returns a number that changes whenever they do. */
unsigned shared_patterns_get(SharedPatterns *shared, Patterns *ret);

const char *preference_name(Preference preference);
Preference preference_of_name(const Patterns *patterns, const char *name);
/* The cgroup is a unit's own. */
Preference preference_of_unit(const Patterns *patterns, const char *cgroup, uid_t owner);
/* Both of those, as they are now. */
Preference preference_of_process(const Patterns *patterns, pid_t pid);
