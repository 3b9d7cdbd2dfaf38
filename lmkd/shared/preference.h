/* Which processes an operator wants killed first, last or never: by the settings prefer, avoid and ignore, or
 * by a unit's ManagedOOMPreference=. Nothing here allocates. */
#pragma once

#include <pthread.h>

#include "base/macro.h"

#define PATTERNS_MAX 1024

/* Of two, the greater counts. */
typedef enum Preference {
    PREFERENCE_NONE,
    PREFERENCE_PREFER,
    PREFERENCE_AVOID,
    PREFERENCE_IGNORE,
    PREFERENCE_COUNT,
} Preference;

/* Each has shell patterns between commas. */
typedef struct Patterns {
    char prefer[PATTERNS_MAX], avoid[PATTERNS_MAX], ignore[PATTERNS_MAX];
} Patterns;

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
