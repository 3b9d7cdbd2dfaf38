#include "import/service-command.h"

#include <ctype.h>

#include "base/array.h"

#define BLANKS " \t\n"

void words_done(Words *words) {
    FOREACH_ARRAY(word, words->words, words->n)
        free(*word);
    free(words->words);
    *words = (Words){ 0 };
}

static int words_add(Words *words, const char *word) {
    char **slot = ARRAY_APPEND(words->words, words->n);

    if (slot && (*slot = strdup(word)))
        return 0;
    words->n -= slot != NULL;
    return -ENOMEM;
}

void service_command_done(ServiceCommand *c) {
    words_done(&c->exec_start);
    words_done(&c->environment_files);
    words_done(&c->environment);
}

/* p is past a backslash in a unit file. One that escapes nothing stays, which regular expressions rely on. */
static const char *read_escape(const char *p, char *ret) {
    static const char names[] = "abfnrtvs\\\"'", values[] = "\a\b\f\n\r\t\v \\\"'";
    const char *name = strchr(names, *p);

    if (*p == 'x' && isxdigit((unsigned char) p[1]) && isxdigit((unsigned char) p[2])) {
        *ret = (char) strtoul((char[]){ p[1], p[2], 0 }, NULL, 16);
        return p + 3;
    }
    if (*p >= '0' && *p <= '3' && strspn(p, "01234567") >= 3) {
        *ret = (char) strtoul((char[]){ p[0], p[1], p[2], 0 }, NULL, 8);
        return p + 3;
    }
    *ret = (char) (name ? values[name - names] : '\\');
    return p + (name != NULL);
}

/* Quotes group, and one that is not closed goes to the end. In a variable's value, a backslash takes the next
 * character as it is. */
static int words_split(Words *words, const char *p, bool in_unit) {
    _cleanup_free_ char *word = malloc(strlen(p) + 1);
    int r = word ? 0 : -ENOMEM;

    while (r >= 0 && *(p += strspn(p, BLANKS))) {
        char quote = 0, *to = word;

        while (*p && (quote || !strchr(BLANKS, *p))) {
            char c = *p++;

            if (quote ? c == quote : c == '"' || c == '\'')
                quote = (char) (quote ? 0 : c);
            else if (c == '\\' && *p && in_unit)
                p = read_escape(p, to++);
            else if ((c == '\\' && *p) || (c == '%' && *p == '%' && in_unit))
                *to++ = *p++;
            else
                *to++ = c;
        }
        *to = 0;
        r = words_add(words, word);
    }
    return r;
}

static void note_variable(ServiceCommand *c, const char *assignment, const char *name, unsigned line) {
    const char *rest = c->variable ? startswith(assignment, c->variable) : NULL;

    if (rest && *rest == '=')
        snprintf(c->variable_place, PLACE_MAX, "%s:%u: %s", name, line, c->variable);
}

static int read_setting(ServiceCommand *c, const char *name, unsigned line, char *text) {
    char *value = strchr(text, '=');

    if (!value)
        return 0;
    value += 1 + strspn(value + 1, BLANKS);
    text[strcspn(text, BLANKS "=")] = 0;

    Words *list = streq(text, "ExecStart")         ? &c->exec_start
                  : streq(text, "Environment")     ? &c->environment
                  : streq(text, "EnvironmentFile") ? &c->environment_files
                                                   : NULL;
    if (list && (!value[0] || list == &c->exec_start))
        words_done(list);
    if (!list || !value[0])
        return 0;
    if (list == &c->exec_start)
        snprintf(c->exec_start_place, PLACE_MAX, "%s:%u: ExecStart", name, line);

    size_t first = list->n;
    int r = list == &c->environment_files ? words_add(list, value) : words_split(list, value, true);
    for (size_t i = first; list == &c->environment && i < list->n; i++)
        note_variable(c, list->words[i], name, line);
    return r;
}

int service_command_read_unit(ServiceCommand *c, const char *name, const char *text) {
    _cleanup_free_ char *joined = malloc(strlen(text) + 1);
    bool in_service = false;
    int r = joined ? 0 : -ENOMEM;
    size_t n = 0;

    for (unsigned line = 1, first = 1; r >= 0 && text; line++) {
        const char *start = text + strspn(text, " \t"), *end = strchrnul(text, '\n');
        size_t backslashes = 0;

        text = *end ? end + 1 : NULL;
        first = n == 0 ? line : first;
        if (*start != '#' && *start != ';')
            n = (size_t) ((char *) mempcpy(joined + n, start, (size_t) (end - start)) - joined);
        else if (text)
            continue;

        while (backslashes < n && joined[n - 1 - backslashes] == '\\')
            backslashes++;
        if (backslashes % 2 == 1) {
            joined[n - 1] = ' ';
            if (text)
                continue;
        }
        while (n > 0 && isblank((unsigned char) joined[n - 1]))
            n--;
        joined[n] = 0;
        n = 0;

        if (joined[0] == '[')
            in_service = streq(joined, "[Service]");
        else if (in_service)
            r = read_setting(c, name, first, joined);
    }
    return r;
}

/* Reads a value of an EnvironmentFile=, and returns what follows it. ret has room for all of the text. */
static const char *read_value(const char *p, char *ret) {
    bool bare = false; /* in a value without quotes, a later quote is an ordinary character */
    char quote = 0;

    for (p += strspn(p, " \t"); *p && (quote || *p != '\n'); p++)
        if (quote ? *p == quote : !bare && (*p == '"' || *p == '\''))
            quote = (char) (quote ? 0 : *p);
        else if (*p == '\\' && p[1] && quote != '\'' && (!quote || strchr("\"\\`$\n", p[1]))) {
            if (*++p != '\n')
                *ret++ = *p;
        } else {
            bare |= !quote && !isblank((unsigned char) *p);
            *ret++ = *p;
        }
    *ret = 0;
    return p;
}

int service_command_read_environment(ServiceCommand *c, const char *name, const char *text) {
    _cleanup_free_ char *assignment = malloc(strlen(text) + 1);
    int r = assignment ? 0 : -ENOMEM;
    unsigned line = 1;

    for (const char *p = text, *counted = text; r >= 0 && *(p += strspn(p, BLANKS));) {
        const char *key = startswith(p, "export ") ?: p; /* for the init script */
        size_t n = strcspn(key, BLANKS "=");
        const char *equals = key + n + strspn(key + n, " \t");

        if (*p == '#' || *p == ';' || *equals != '=') {
            p = strchrnul(p, '\n');
            continue;
        }
        for (; counted < p; counted++)
            line += *counted == '\n';

        memcpy(assignment, key, n);
        assignment[n] = '=';
        p = read_value(equals + 1, assignment + n + 1);
        note_variable(c, assignment, name, line);
        r = words_add(&c->environment, assignment);
    }
    return r;
}

static const char *value_of(const ServiceCommand *c, const char *name, size_t length) {
    for (size_t i = c->environment.n; i-- > 0;)
        if (strncmp(c->environment.words[i], name, length) == 0 && c->environment.words[i][length] == '=')
            return c->environment.words[i] + length + 1;
    return "";
}

/* $NAME as a whole word is split again. Within a word only ${NAME} and $$ mean anything. */
static int expand_word(const ServiceCommand *c, const char *word, Words *ret) {
    _cleanup_free_ char *text = NULL;
    size_t size;

    if (word[0] == '$' && word[1] != '{' && word[1] != '$')
        return words_split(ret, value_of(c, word + 1, strlen(word + 1)), false);

    FILE *out = open_memstream(&text, &size);
    if (!out)
        return -ENOMEM;
    for (const char *p = word, *end; *p; p++)
        if (startswith(p, "${") && (end = strchr(p, '}'))) {
            fputs(value_of(c, p + 2, (size_t) (end - p - 2)), out);
            p = end;
        } else
            fputc(*(p += startswith(p, "$$") != NULL), out);
    return fclose(out) != 0 ? -ENOMEM : words_add(ret, text);
}

int service_command_expand(const ServiceCommand *c, const char *fallback, Words *ret) {
    _cleanup_(words_done) Words standing_in = { 0 };
    int r = c->exec_start.n > 0 ? 0 : words_split(&standing_in, fallback, true);
    const Words *line = c->exec_start.n > 0 ? &c->exec_start : &standing_in;

    if (r < 0 || line->n == 0)
        return r;

    /* After @ the second word is argv[0], and after : no variable is expanded. */
    const char *prefixes = line->words[0], *program = prefixes + strspn(prefixes, "-@:+!|");
    bool has_name = memchr(prefixes, '@', (size_t) (program - prefixes));
    bool literal = memchr(prefixes, ':', (size_t) (program - prefixes));

    r = words_add(ret, program);
    for (size_t i = 1 + has_name; r >= 0 && i < line->n; i++)
        r = literal ? words_add(ret, line->words[i]) : expand_word(c, line->words[i], ret);
    return r;
}
