/* Finds the preference that applies to a process or a unit. Nothing here allocates. */
#pragma once

#include <pthread.h>

#include "base/macro.h"
#include "config/preference.h"
#include "control/victim.h"

/* The patterns in force, for scans. The main thread writes it. */
typedef struct SharedPatterns {
    pthread_mutex_t lock;
    Patterns patterns;
    unsigned generation;
} SharedPatterns;

void shared_patterns_set(SharedPatterns *shared, const Patterns *patterns);
/* Returns a number that changes whenever they do. */
unsigned shared_patterns_get(SharedPatterns *shared, Patterns *ret);

/* The cgroup is a unit's own. */
Preference preference_of_unit(const Patterns *patterns, const char *cgroup, uid_t owner);
/* By its unit, its name and its user. */
Preference preference_of_victim(const Patterns *patterns, const Victim *victim);

/* The greatest that any command line could give. */
Preference preference_most_by_command_line(const Patterns *patterns);
/* Waits for the process's mmap lock, possibly for ever. */
Preference preference_read_command_line(const Patterns *patterns, pid_t pid);
