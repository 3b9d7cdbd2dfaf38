#include "base/bounded-regex.h"

#include <ctype.h>

#define DEPTH_MAX 8
#define COUNT_MAX 255
#define UNBOUNDED UINT32_MAX

/* A bit for each offset in the subject, with its end. */
typedef struct Places {
    uint64_t words[(REGEX_SUBJECT_MAX + 1) / 64];
} Places;

typedef struct Matcher {
    const char *subject; /* NULL to go once through each part of the expression */
    size_t length;
    unsigned depth;
    bool in_repeated_group;
    int error;
    const char *fault;
} Matcher;

static bool is_word(int c) {
    return isalnum(c) || c == '_';
}

/* p is at "[:". Returns 1 or 0, or -EINVAL for a name that is not a class. */
static int class_has(const char *p, int c) {
    static const struct {
        const char *name;
        int (*has)(int c);
    } classes[] = {
        { "alnum:]", isalnum }, { "alpha:]", isalpha }, { "blank:]", isblank }, { "cntrl:]", iscntrl },
        { "digit:]", isdigit }, { "graph:]", isgraph }, { "lower:]", islower }, { "print:]", isprint },
        { "punct:]", ispunct }, { "space:]", isspace }, { "upper:]", isupper }, { "xdigit:]", isxdigit },
    };

    FOREACH_ARRAY(class, classes, p[1] == ':' ? ELEMENTSOF(classes) : 0)
        if (startswith(p + 2, class->name))
            return class->has(c) != 0;
    return -EINVAL;
}

static bool starts_class(const char *p) {
    return p[0] == '[' && p[1] && strchr(":.=", p[1]);
}

/* Returns what follows the bracket expression at p, or NULL if it is malformed. */
static const char *read_brackets(const char *p, int c, bool *ret_has) {
    bool negated = p[1] == '^', has = false;
    const unsigned char *q = (const unsigned char *) p + 1 + negated;

    do {
        bool range = q[0] && q[1] == '-' && q[2] && q[2] != ']';
        int r = starts_class((const char *) q) ? class_has((const char *) q, c) : 0;

        if (!*q || r < 0 || (range && (q[0] > q[2] || starts_class((const char *) q + 2))))
            return NULL;
        if (starts_class((const char *) q)) {
            has |= r;
            q = (const unsigned char *) strchr((const char *) q, ']') + 1;
        } else {
            has |= c >= q[0] && c <= q[range ? 2 : 0];
            q += range ? 3 : 1;
        }
    } while (*q != ']');

    *ret_has = has != negated;
    return (const char *) q + 1;
}

const char *regex_skip_atom(const char *p) {
    unsigned open = 0;
    bool has;

    do {
        if (!*p || (*p == '\\' && !p[1]))
            return NULL;
        open += *p == '(';
        open -= *p == ')' && open > 0;
        p = *p == '[' ? read_brackets(p, 0, &has) : p + 1 + (*p == '\\');
    } while (p && open > 0);
    return p;
}

/* How many characters an atom other than a group takes at this place: 0 or 1, or -1 if it does not match. */
static int match_at(const Matcher *m, const char *atom, size_t place) {
    int c = place < m->length ? (unsigned char) m->subject[place] : 0, escape = atom[0] == '\\' ? atom[1] : 0;
    bool before = place > 0 && is_word((unsigned char) m->subject[place - 1]), after = is_word(c),
         has = false;

    if (atom[0] == '^' || atom[0] == '$')
        return place == (atom[0] == '^' ? 0 : m->length) ? 0 : -1;
    if (escape && strchr("bB<>", escape)) {
        has = escape == '<'   ? !before && after
              : escape == '>' ? before && !after
                              : (before != after) == (escape == 'b');
        return has ? 0 : -1;
    }

    if (atom[0] == '[')
        (void) read_brackets(atom, c, &has);
    else if (escape && strchr("wWsS", escape))
        has = (tolower(escape) == 'w' ? after : isspace(c) != 0) == (islower(escape) != 0);
    else
        has = atom[0] == '.' || c == (unsigned char) atom[escape != 0];
    return has && place < m->length ? 1 : -1;
}

static const char *refuse(Matcher *m, int error, const char *fault) {
    m->error = m->error ?: error;
    m->fault = m->fault ?: fault;
    return NULL;
}

static const char *read_count(const char *p, uint32_t otherwise, uint32_t *ret) {
    *ret = isdigit((unsigned char) *p) ? 0 : otherwise;
    for (; isdigit((unsigned char) *p); p++)
        *ret = MIN(*ret * 10 + (uint32_t) (*p - '0'), COUNT_MAX + 1U);
    return p;
}

/* Returns what follows the repetition at p, if there is one. */
static const char *read_repetition(Matcher *m, const char *p, uint32_t *ret_min, uint32_t *ret_max) {
    *ret_min = *ret_max = 1;

    if (*p == '{') {
        const char *start = p + 1;

        p = read_count(start, 0, ret_min);
        *ret_max = *ret_min;
        if (*p == ',')
            p = read_count(p + 1, UNBOUNDED, ret_max);
        if (p == start || *p != '}' || *ret_min > *ret_max)
            return refuse(m, -EINVAL, "has a malformed count");
        if (*ret_min > COUNT_MAX || *ret_max == COUNT_MAX + 1)
            return refuse(m, -E2BIG, "has a count over " STRINGIFY(COUNT_MAX));
        return p + 1;
    }
    for (; *p && strchr("?*+", *p); p++) {
        *ret_min &= *p == '+';
        *ret_max = *p == '?' ? *ret_max : UNBOUNDED;
    }
    return p;
}

/* NOLINTBEGIN(misc-no-recursion): DEPTH_MAX bounds it */
static const char *match_alternatives(Matcher *m, const char *p, Places *places);

/* Moves the places past one match of the atom. */
static void match_once(Matcher *m, const char *atom, Places *places) {
    const Places from = *places;

    if (atom[0] == '(') {
        if (++m->depth > DEPTH_MAX)
            refuse(m, -E2BIG, "has more than " STRINGIFY(DEPTH_MAX) " groups inside each other");
        else
            (void) match_alternatives(m, atom + 1, places);
        m->depth--;
        return;
    }

    *places = (Places){ 0 };
    for (size_t i = 0; m->subject && i <= m->length / 64; i++)
        for (uint64_t word = from.words[i]; word != 0; word &= word - 1) {
            size_t place = 64 * i + (size_t) __builtin_ctzll(word);
            int taken = match_at(m, atom, place);

            if (taken >= 0)
                places->words[(place + (size_t) taken) / 64] |= UINT64_C(1) << (place + (size_t) taken) % 64;
        }
}

/* Adds the fresh places to all, and leaves only those that were not there. Returns whether any is left. */
static bool places_merge(Places *all, Places *fresh) {
    uint64_t any = 0;

    for (size_t i = 0; i < ELEMENTSOF(all->words); i++) {
        any |= fresh->words[i] &= ~all->words[i];
        all->words[i] |= fresh->words[i];
    }
    return any != 0;
}

static void match_repeated(Matcher *m, const char *atom, uint32_t min, uint32_t max, Places *places) {
    bool was_inside = m->in_repeated_group, repeats_group = atom[0] == '(' && max > 1;

    if (repeats_group && was_inside) {
        refuse(m, -E2BIG, "repeats a group inside a repeated group");
        return;
    }
    m->in_repeated_group |= repeats_group;
    if (!m->subject)
        min = max = 1;

    for (uint32_t n = 0; n < min; n++)
        match_once(m, atom, places);

    Places fresh = *places;
    for (uint32_t n = min; n < max; n++) {
        match_once(m, atom, &fresh);
        if (!places_merge(places, &fresh))
            break;
    }
    m->in_repeated_group = was_inside;
}

static const char *match_piece(Matcher *m, const char *atom, Places *places) {
    const char *p = regex_skip_atom(atom);
    uint32_t min, max;

    if (!p)
        return refuse(m, -EINVAL, "has a malformed bracket, parenthesis or backslash");
    if (strchr("?*+{", atom[0]))
        return refuse(m, -EINVAL, "has a repetition that follows nothing, or a count");
    if (atom[0] == '\\' && strchr("123456789`'", atom[1]))
        return refuse(m, -E2BIG, "has a back-reference or another escape that is not supported");

    /* An anchor cannot be repeated. */
    if (strchr("^$", atom[0]) || (atom[0] == '\\' && strchr("bB<>", atom[1])))
        min = max = 1;
    else if (!(p = read_repetition(m, p, &min, &max)))
        return NULL;
    match_repeated(m, atom, min, max, places);
    return m->fault ? NULL : p;
}

/* Goes to the end of the expression, or of the group. */
static const char *match_alternatives(Matcher *m, const char *p, Places *places) {
    const Places from = *places;

    *places = (Places){ 0 };
    do {
        Places branch = from;

        while (p && *p && *p != '|' && !(*p == ')' && m->depth > 0))
            p = match_piece(m, p, &branch);
        (void) places_merge(places, &branch);
    } while (p && *p++ == '|');
    return p;
}
/* NOLINTEND(misc-no-recursion) */

int regex_check(const char *expression, const char **ret_fault) {
    Matcher m = { 0 };

    (void) match_alternatives(&m, expression, &(Places){ 0 });
    *ret_fault = m.fault;
    return m.error;
}

bool regex_matches(const char *expression, const char *subject) {
    Matcher m = { subject, strnlen(subject, REGEX_SUBJECT_MAX) };
    Places places = { 0 };

    for (size_t place = 0; place <= m.length; place++)
        places.words[place / 64] |= UINT64_C(1) << place % 64;
    (void) match_alternatives(&m, expression, &places);
    return !m.fault && places_merge(&(Places){ 0 }, &places);
}
