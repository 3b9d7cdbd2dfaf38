#include "config/patterns.h"

#include <ctype.h>
#include <fnmatch.h>

#include "base/bounded-regex.h"

/* Not at a comma in a group, in brackets or in a count. */
static size_t regex_length(const char *start) {
    const char *p = start;

    while (p && *p && *p != ',')
        p = *p == '{' ? strchr(p, '}') : regex_skip_atom(p);
    return p ? (size_t) (p - start) : strcspn(start, ",");
}

static void take(Pattern *ret, const char *text, size_t n) {
    while (n > 0 && isblank((unsigned char) text[n - 1]))
        n--;
    string_copy(ret->text, MIN(sizeof ret->text, n + 1), text);
    ret->is_regex = ret->text[0] == '^' || endswith(ret->text, "$") || strchr(ret->text, '|');
}

bool patterns_next(const char **cursor, Pattern *ret) {
    static const char *const prefixes[] = {
        [PATTERN_COMMAND_LINE] = PATTERN_COMMAND_LINE_PREFIX, [PATTERN_USER] = PATTERN_USER_PREFIX
    };
    const char *p = *cursor + strspn(*cursor, ", \t");

    if (!*p)
        return false;

    ret->kind = PATTERN_USER;
    while (ret->kind != PATTERN_NAME && strncasecmp(p, prefixes[ret->kind], strlen(prefixes[ret->kind])) != 0)
        ret->kind--;
    if (ret->kind != PATTERN_NAME) {
        p += strlen(prefixes[ret->kind]);
        p += strspn(p, " \t");
    }

    size_t n = regex_length(p);
    take(ret, p, n);
    if (!ret->is_regex)
        take(ret, p, n = strcspn(p, ","));
    *cursor = p + n;
    return true;
}

bool pattern_matches(const Pattern *pattern, const char *subject) {
    return pattern->is_regex ? regex_matches(pattern->text, subject)
                             : fnmatch(pattern->text, subject, FNM_NOESCAPE) == 0;
}

bool patterns_match(const char *patterns, PatternKind kind, const char *subject) {
    Pattern pattern;

    while (patterns_next(&patterns, &pattern))
        if (pattern.kind == kind && (!subject || pattern_matches(&pattern, subject)))
            return true;
    return false;
}
