/* Which processes an operator wants killed first, last or never: by the settings prefer, avoid and ignore, or
 * by a unit's ManagedOOMPreference=. */
#pragma once

#include "config/patterns.h"

/* Of two, the greater counts. */
typedef enum Preference {
    PREFERENCE_NONE,
    PREFERENCE_PREFER,
    PREFERENCE_AVOID,
    PREFERENCE_IGNORE,
    PREFERENCE_COUNT,
} Preference;

/* Each is a list as in patterns.h, with its users as numbers. */
typedef struct Patterns {
    char prefer[PATTERNS_MAX], avoid[PATTERNS_MAX], ignore[PATTERNS_MAX];
} Patterns;

const char *preference_name(Preference preference);

/* These allocate nothing. With NULL for the subject, the greatest that any could have. */
Preference preference_by(const Patterns *patterns, PatternKind kind, const char *subject);
/* By a process's name and its user. */
Preference preference_of_name(const Patterns *patterns, const char *name, uid_t uid);
Preference preference_of_unit_name(const Patterns *patterns, const char *unit);
