#include "monitor/preference.h"

#include <limits.h>
#include <sys/stat.h>

#include "base/bounded-regex.h"
#include "base/text.h"
#include "kernel/cgroup.h"
#include "kernel/procfs.h"
#include "threads/realtime.h"

void shared_patterns_set(SharedPatterns *shared, const Patterns *patterns) {
    LOCKED(&shared->lock);

    shared->generation += memcmp(&shared->patterns, patterns, sizeof(Patterns)) != 0;
    shared->patterns = *patterns;
}

unsigned shared_patterns_get(SharedPatterns *shared, Patterns *ret) {
    LOCKED(&shared->lock);

    *ret = shared->patterns;
    return shared->generation;
}

const char *preference_name(Preference preference) {
    return (const char *const[PREFERENCE_COUNT]){ "", "prefer", "avoid", "ignore" }[preference];
}

static Preference preference_by(const Patterns *patterns, PatternKind kind, const char *subject) {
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

Preference preference_most_by_command_line(const Patterns *patterns) {
    return preference_by(patterns, PATTERN_COMMAND_LINE, NULL);
}

Preference preference_read_command_line(const Patterns *patterns, pid_t pid) {
    char line[REGEX_SUBJECT_MAX + 1];

    return proc_read_command_line(pid, line, sizeof line) < 0
               ? PREFERENCE_NONE
               : preference_by(patterns, PATTERN_COMMAND_LINE, line);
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

/* systemd-oomd believes a cgroup that belongs to root, or to the owner of what it monitors. We monitor the
 * whole system, which is root's. */
Preference preference_of_unit(const Patterns *patterns, const char *cgroup, uid_t owner) {
    char unit[NAME_MAX + 1];

    cgroup_unit_name(cgroup, unit, sizeof unit);
    if (!unit[0])
        return PREFERENCE_NONE;
    if (names_unit(patterns->ignore, unit) || (owner == 0 && cgroup_get_xattr(cgroup, "user.oomd_omit")))
        return PREFERENCE_IGNORE;
    if (names_unit(patterns->avoid, unit) || (owner == 0 && cgroup_get_xattr(cgroup, "user.oomd_avoid")))
        return PREFERENCE_AVOID;
    return names_unit(patterns->prefer, unit) ? PREFERENCE_PREFER : PREFERENCE_NONE;
}

Preference preference_of_victim(const Patterns *patterns, const Victim *victim) {
    char cgroup[CGROUP_PATH_MAX], path[CGROUP_FILE_MAX];
    Preference by_name = preference_of_name(patterns, victim->stat.name, victim->status.uid);
    struct stat st;

    string_copy(cgroup, sizeof cgroup, victim->cgroup);
    cgroup_trim_to_unit(cgroup);

    Preference by_unit = stat(cgroup_file(path, cgroup, ""), &st) < 0
                             ? PREFERENCE_NONE
                             : preference_of_unit(patterns, cgroup, st.st_uid);
    return MAX(by_name, by_unit);
}
