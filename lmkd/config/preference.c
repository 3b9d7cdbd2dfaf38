#include "config/preference.h"

#include <pwd.h>

#include "base/bounded-regex.h"
#include "base/log.h"
#include "base/parse.h"

/* Not through NSS, which would load libraries into locked memory, and may wait for a network. */
static bool find_user(const char *name, uint64_t *ret) {
    const struct passwd *user = NULL;
    FILE *file;

    if (parse_u64(name, ret) >= 0)
        return true;
    if (!(file = fopen("/etc/passwd", "re")))
        return false;
    while ((user = fgetpwent(file)) && !streq(user->pw_name, name))
        continue;
    if (user)
        *ret = user->pw_uid;
    fclose(file);
    return user;
}

/* A pattern that matches nothing would leave a process unprotected. */
static const char *check_pattern(const Pattern *pattern) {
    const char *fault;

    if (!pattern->text[0])
        return "is empty after its prefix";
    if (pattern->text[0] == '"' || pattern->text[0] == '\'')
        return "begins with a quote; write patterns between commas, such as sshd,chrom*";
    return pattern->is_regex && regex_check(pattern->text, &fault) < 0 ? fault : NULL;
}

int patterns_resolve(const KeyValue *entry, char ret[static PATTERNS_MAX], Problem *problem) {
    const char *cursor = entry->value, *copied = cursor;
    char list[PATTERNS_MAX] = "";
    Pattern pattern;
    size_t n = 0;

    for (const char *start = cursor; n < sizeof list && patterns_next(&cursor, &pattern); start = cursor) {
        const char *fault = strlen(entry->value) < sizeof list ? check_pattern(&pattern) : NULL;
        uint64_t uid;

        if (fault)
            return problem_set(problem, -EINVAL, "%s:%u: %s: '%.80s' %s", entry->file, entry->line,
                               entry->key, pattern.text, fault);
        if (pattern.kind != PATTERN_USER)
            continue;
        if (!find_user(pattern.text, &uid)) {
            log_warning("%s:%u: %s: /etc/passwd has no user '%.80s', so that matches nothing; give the uid",
                        entry->file, entry->line, entry->key, pattern.text);
            continue;
        }
        n += (size_t) snprintf(list + n, sizeof list - n, "%.*s%s" PATTERN_USER_PREFIX "%" PRIu64,
                               (int) (start - copied), copied, start > entry->value ? "," : "", uid);
        copied = cursor;
    }
    if (n >= sizeof list || n + strlen(copied) >= sizeof list)
        return problem_set(problem, -E2BIG, "%s:%u: %s: the value is longer than %zu bytes", entry->file,
                           entry->line, entry->key, sizeof list - 1);

    snprintf(ret, PATTERNS_MAX, "%s%s", list, copied);
    return 0;
}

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
