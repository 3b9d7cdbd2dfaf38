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
