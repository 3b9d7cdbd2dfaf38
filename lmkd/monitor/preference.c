#include "monitor/preference.h"

#include <limits.h>
#include <sys/stat.h>

#include "base/text.h"
#include "kernel/cgroup.h"
#include "kernel/procfs.h"
#include "threads/realtime.h"

/* Not blanks: names such as "Web Content" have those. */
#define SEPARATORS ","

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

Preference preference_of_name(const Patterns *patterns, const char *name) {
    return text_matches_any(patterns->ignore, SEPARATORS, name)   ? PREFERENCE_IGNORE
           : text_matches_any(patterns->avoid, SEPARATORS, name)  ? PREFERENCE_AVOID
           : text_matches_any(patterns->prefer, SEPARATORS, name) ? PREFERENCE_PREFER
                                                                  : PREFERENCE_NONE;
}

/* A pattern is for units only if it says so, or "*sh*" would take in every process of sshd.service. */
static bool names_unit(const char *patterns, const char *unit) {
    char pattern[NAME_MAX + 1];

    for (const char *p = patterns; *p; p += strspn(p, SEPARATORS)) {
        size_t n = strcspn(p, SEPARATORS);

        string_copy(pattern, MIN(sizeof pattern, n + 1), p);
        if ((strstr(pattern, ".service") || strstr(pattern, ".scope")) &&
            text_matches_any(pattern, SEPARATORS, unit))
            return true;
        p += n;
    }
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

Preference preference_of_process(const Patterns *patterns, pid_t pid) {
    char cgroup[CGROUP_PATH_MAX], path[CGROUP_FILE_MAX];
    ProcStat process;
    struct stat st;

    if (proc_read_stat(pid, &process) < 0)
        return PREFERENCE_NONE;

    Preference by_name = preference_of_name(patterns, process.name);
    if (proc_read_cgroup(pid, cgroup, sizeof cgroup) < 0)
        return by_name;
    cgroup_trim_to_unit(cgroup);

    Preference by_unit = stat(cgroup_file(path, cgroup, ""), &st) < 0
                             ? PREFERENCE_NONE
                             : preference_of_unit(patterns, cgroup, st.st_uid);
    return MAX(by_name, by_unit);
}
