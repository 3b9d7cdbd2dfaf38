/* Which processes an operator wants killed first, last or never: by the settings prefer, avoid and ignore, or
 * by a unit's ManagedOOMPreference=. */
#pragma once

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
