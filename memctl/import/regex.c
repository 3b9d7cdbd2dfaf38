#include "import/regex.h"

#include <ctype.h>
#include <regex.h>

#define BRANCHES_MAX 128
#define BRANCH_MAX 96
#define DEPTH_MAX 8

/* They stand for the anchors until a branch is complete. */
#define BEGIN '\1'
#define END '\2'

/* The expression with its groups multiplied out. */
typedef struct Branches {
    char text[BRANCHES_MAX][BRANCH_MAX];
    size_t n;
} Branches;

static int add(Branches *b, const char *head, const char *tail) {
    if (b->n == BRANCHES_MAX || snprintf(b->text[b->n], BRANCH_MAX, "%s%s", head, tail) >= BRANCH_MAX)
        return -E2BIG;
    b->n++;
    return 0;
}

static int multiply(Branches *b, const Branches *tails) {
    const Branches heads = *b;
    int r = 0;

    b->n = 0;
    for (size_t i = 0; r >= 0 && i < heads.n * tails->n; i++)
        r = add(b, heads.text[i / tails->n], tails->text[i % tails->n]);
    return r;
}

static int read_brackets(const char **p, Branches *ret) {
    const char *start = *p, *end = start + 1 + (start[1] == '^');
    char text[BRANCH_MAX];

    for (end += *end == ']'; *end != ']'; end++)
        if (!*end || (end[0] == '[' && end[1] && strchr(":.=", end[1]) && !(end = strchr(end + 2, ']'))))
            return -EINVAL;
    if (end - start + 1 >= BRANCH_MAX || memchr(start, ',', (size_t) (end - start)) || start[1] == '!')
        return -EOPNOTSUPP;

    string_copy(text, (size_t) (end - start) + 2, start);
    if (text[1] == '^')
        text[1] = '!';
    *p = end + 1;
    return add(ret, text, "");
}

static int read_character(const char **p, Branches *ret) {
    bool escaped = **p == '\\';
    char c = (*p)[escaped];

    if (!c)
        return -EINVAL;
    *p += 1 + escaped;
    if (c == ',' || (escaped && (isalnum((unsigned char) c) || c == '<' || c == '>')))
        return -EOPNOTSUPP;
    if (!escaped && strchr("^$.", c))
        return add(ret, (char[]){ c == '^' ? BEGIN : c == '$' ? END : '?', 0 }, "");
    return add(ret, strchr("*?[\"'", c) ? (char[]){ '[', c, ']', 0 } : (char[]){ c, 0 }, "");
}

/* Only "any character" can be repeated. */
static int read_repetition(const char **p, Branches *atom) {
    char c = *(*p)++;

    if (c == '?')
        return add(atom, "", "");
    if (c == '{' || atom->n != 1 || !streq(atom->text[0], "?"))
        return -EOPNOTSUPP;
    string_copy(atom->text[0], BRANCH_MAX, c == '*' ? "*" : "?*");
    return 0;
}

/* Reads up to the end, or to the parenthesis that closes the group.
 * NOLINTNEXTLINE(misc-no-recursion): the depth is bounded */
static int read_alternatives(const char **p, unsigned depth, Branches *ret) {
    Branches sequence = { .n = 1 }, atom;
    int r = 0;

    while (r >= 0) {
        if (**p == 0 || **p == '|' || (**p == ')' && depth > 0)) {
            for (size_t i = 0; r >= 0 && i < sequence.n; i++)
                r = add(ret, sequence.text[i], "");
            if (**p == 0 || *(*p)++ == ')')
                break;
            sequence = (Branches){ .n = 1 };
            continue;
        }

        atom.n = 0;
        if (**p == '(') {
            ++*p;
            r = depth < DEPTH_MAX ? read_alternatives(p, depth + 1, &atom) : -E2BIG;
        } else
            r = **p == '[' ? read_brackets(p, &atom) : read_character(p, &atom);
        while (r >= 0 && **p && strchr("?*+{", **p))
            r = read_repetition(p, &atom);
        if (r >= 0)
            r = multiply(&sequence, &atom);
    }
    return r;
}

/* Returns false for a branch that matches no name. Only kernel threads have a slash in theirs, although
 * "(^|/)" is common, from a time when earlyoom matched paths. */
static bool finish_branch(const char *branch, char ret[static BRANCH_MAX + 2]) {
    size_t begins = strspn(branch, (char[]){ BEGIN, 0 }),
           n = strcspn(branch + begins, (char[]){ BEGIN, END, 0 });
    const char *body = branch + begins, *rest = body + n;

    if (rest[strspn(rest, (char[]){ END, 0 })] != 0 || body[0] == '/' || (n == 0 && begins > 0 && rest[0]))
        return false;
    snprintf(ret, BRANCH_MAX + 2, "%s%.*s%s", begins > 0 || body[0] == '*' ? "" : "*", (int) n, body,
             rest[0] || (n > 0 && body[n - 1] == '*') ? "" : "*");
    return true;
}

int regex_to_patterns(const char *regex, char *ret, size_t size) {
    Branches branches = { .n = 0 };
    char pattern[BRANCH_MAX + 2];
    size_t length = 0;
    regex_t compiled;

    if (strlen(regex) > REGEX_LENGTH_MAX)
        return -ENAMETOOLONG;

    int r = read_alternatives(&(const char *){ regex }, 0, &branches);
    if (r < 0)
        return r;

    /* This comes second, because counts and deep groups can take it any amount of memory. */
    if (regcomp(&compiled, regex, REG_EXTENDED | REG_NOSUB) != 0)
        return -EINVAL;
    regfree(&compiled);

    ret[0] = 0;
    for (size_t i = 0; i < branches.n && length < size; i++)
        if (finish_branch(branches.text[i], pattern))
            length += (size_t) snprintf(ret + length, size - length, "%s%s", length > 0 ? "," : "", pattern);
    return length < size ? 0 : -E2BIG;
}
