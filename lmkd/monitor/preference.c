#include "monitor/preference.h"

#include <limits.h>
#include <sys/stat.h>

#include "base/bounded-regex.h"
#include "base/text.h"
#include "exchange/realtime.h"
#include "kernel/cgroup.h"
#include "kernel/procfs.h"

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

Preference preference_most_by_command_line(const Patterns *patterns) {
    return preference_by(patterns, PATTERN_COMMAND_LINE, NULL);
}

Preference preference_read_command_line(const Patterns *patterns, pid_t pid) {
    char line[REGEX_SUBJECT_MAX + 1];

    return proc_read_command_line(pid, line, sizeof line) < 0
               ? PREFERENCE_NONE
               : preference_by(patterns, PATTERN_COMMAND_LINE, line);
}

/* systemd-oomd believes a cgroup that belongs to root, or to the owner of what it monitors. We monitor the
 * whole system, which is root's. */
Preference preference_of_unit(const Patterns *patterns, const char *cgroup, uid_t owner) {
    char unit[NAME_MAX + 1];

    cgroup_unit_name(cgroup, unit, sizeof unit);
    if (!unit[0])
        return PREFERENCE_NONE;

    Preference by_name = preference_of_unit_name(patterns, unit);
    if (owner != 0)
        return by_name;
    if (cgroup_get_xattr(cgroup, "user.oomd_omit"))
        return PREFERENCE_IGNORE;
    return by_name < PREFERENCE_AVOID && cgroup_get_xattr(cgroup, "user.oomd_avoid") ? PREFERENCE_AVOID
                                                                                     : by_name;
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
