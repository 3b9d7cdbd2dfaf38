#include "config/preference.h"

const char *preference_name(Preference preference) {
    return (const char *const[PREFERENCE_COUNT]){ "", "prefer", "avoid", "ignore" }[preference];
}

Preference preference_by(const Patterns *patterns, PatternKind kind, const char *subject) {
    return patterns_match(patterns->ignore, kind, subject)   ? PREFERENCE_IGNORE
           : patterns_match(patterns->avoid, kind, subject)  ? PREFERENCE_AVOID
           : patterns_match(patterns->prefer, kind, subject) ? PREFERENCE_PREFER
                                                             : PREFERENCE_NONE;
}

Preference preference_of_name(const Patterns *patterns, const char *name, uid_t uid) {
    Preference by_name = preference_by(patterns, PATTERN_NAME, name);
    Preference by_user = preference_by(patterns, PATTERN_USER, DECIMAL(uid));

    return MAX(by_name, by_user);
}

/* A pattern is for units only if it says so, or "*sh*" would take in every process of sshd.service. */
static bool names_unit(const char *patterns, const char *unit) {
    Pattern p;

    while (patterns_next(&patterns, &p))
        if (p.kind == PATTERN_NAME && (strstr(p.text, ".service") || strstr(p.text, ".scope")) &&
            pattern_matches(&p, unit))
            return true;
    return false;
}

Preference preference_of_unit_name(const Patterns *patterns, const char *unit) {
    return names_unit(patterns->ignore, unit)   ? PREFERENCE_IGNORE
           : names_unit(patterns->avoid, unit)  ? PREFERENCE_AVOID
           : names_unit(patterns->prefer, unit) ? PREFERENCE_PREFER
                                                : PREFERENCE_NONE;
}
