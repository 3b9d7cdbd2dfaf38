#include "import/earlyoom.h"

#include <ctype.h>

#include "import/regex.h"

#define VARIABLE "EARLYOOM_ARGS"
#define WORDS_MAX 128
/* What lmkd takes. */
#define PATTERNS_MAX 1024

#define NO_THRESHOLD                                                                                         \
    "lmkd has no fixed threshold. It kills when memory is about to run out, or when an app stalls for want " \
    "of it."
#define NO_SWAP_THRESHOLD "lmkd counts swap as room for as long as it is free and fast enough."
#define NO_REPORT "lmkd does not log at rest. 'memctl status' and 'memctl metrics' have the figures."
#define DRY_RUN "a dry run is a flag, not a setting. Add --dry-run to ExecStart= of lmkd.service."

typedef struct Option {
    const char *name;
    bool has_argument;
    const char *key; /* of its counterpart, whose value is the argument or else "true" */
    const char *why; /* it has none */
} Option;

static const Option options[] = {
    { "--prefer", true, "prefer" },
    { "--avoid", true, "avoid" },
    { "--ignore", true, "ignore" },
    { "-N", true, "after_kill_hook" },
    { "-d", false, "debug" },
    { "--debug", false, "debug" },
    { "-m", true, .why = NO_THRESHOLD },
    { "-M", true, .why = NO_THRESHOLD },
    { "-s", true, .why = NO_SWAP_THRESHOLD },
    { "-S", true, .why = NO_SWAP_THRESHOLD },
    { "-r", true, .why = NO_REPORT },
    { "-P", true,
      .why = "ro.lmk.before_kill_hook names a program that is started ahead of need and spoken to over a "
             "pipe, so this one would have to be adapted." },
    { "-n", .why = "'memctl follow' shows a notification in each graphical session without a setting." },
    { "-p", .why = "lmkd always runs at real-time priority, locked in memory, and is never killed." },
    { "-g",
      .why = "lmkd always kills a process with its descendants, and the whole unit with its main process." },
    { "-k", .why = "earlyoom itself ignores it." },
    { "-i", .why = "lmkd does not take a score of up to 300 for a choice unless it was registered or is a "
                   "service's own." },
    { "--sort-by-rss",
      .why = "lmkd kills the app that grew, and weighs apps by what their death would free." },
    { "--ignore-root-user", .why = "lmkd does not go by uid. Name root's services in ro.lmk.ignore, or give "
                                   "them ManagedOOMPreference=omit." },
    { "--kernel-oom",
      .why = "lmkd kills the app that it chose, and does not leave the choice to the kernel." },
    { "--syslog", .why = "lmkd always logs to the journal." },
    { "--dryrun", .why = DRY_RUN },
    { "--dry-run", .why = DRY_RUN },
};

/* Reads a value of an EnvironmentFile=, and returns what follows it, or NULL if a quote is
 * not closed. ret has room for all of the text. */
static const char *read_value(const char *p, char *ret) {
    bool bare = false; /* in a value without quotes, a later quote is an ordinary character */
    char quote = 0;

    for (; *p && (quote || *p != '\n'); p++)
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
    return quote ? NULL : p;
}

/* The last assignment counts. */
static int find_arguments(const char *text, char *ret, unsigned *ret_line) {

    for (const char *p = text; *p; p += *p != 0) {
        const char *start = p + strspn(p, " \t"), *name = startswith(start, "export ") ?: start;
        const char *rest = startswith(name, VARIABLE);

        rest = rest ? rest + strspn(rest, " \t") : "";
        if (*rest != '=') {
            p = strchrnul(p, '\n');
            continue;
        }
        for (*ret_line = 1; start > text; start--)
            *ret_line += start[-1] == '\n';
        p = read_value(rest + 1, ret);
        if (!p)
            return -EINVAL;
    }
    return 0;
}

/* In place, as systemd splits $EARLYOOM_ARGS: quotes group, and a backslash takes the next character as it
 * is. */
static int split_words(char *p, char *ret[static WORDS_MAX]) {
    int n = 0;

    while (*(p += strspn(p, " \t\n"))) {
        char quote = 0, *to = p;

        if (n == WORDS_MAX)
            return -E2BIG;
        ret[n++] = to;
        for (; *p && (quote || !isspace((unsigned char) *p)); p++)
            if (quote ? *p == quote : *p == '"' || *p == '\'')
                quote = (char) (quote ? 0 : *p);
            else
                *to++ = *p == '\\' && p[1] ? *++p : *p;
        if (quote)
            return -EINVAL;
        p += *p != 0;
        *to = 0;
    }
    return n;
}

static const Option *find_option(const char *name) {
    FOREACH_ARRAY(option, options, ELEMENTSOF(options))
        if (streq(option->name, name))
            return option;
    return NULL;
}

static int translate_regex(const Option *option, const char *origin, const char *regex, Output *output) {
    char patterns[PATTERNS_MAX], why[256];

    int r = regex_to_patterns(regex, patterns, sizeof patterns);
    if (r == -EINVAL)
        return r;
    if (r >= 0) {
        output_setting(output, origin, option->key, patterns);
        return 0;
    }
    snprintf(why, sizeof why, "%s. Write ro.lmk.%s by hand, as names between commas with * and ? in them.",
             r == -ENAMETOOLONG ? "it has more than " STRINGIFY(REGEX_LENGTH_MAX) " bytes"
             : r == -E2BIG      ? "it makes too many shell patterns"
                                : "shell patterns cannot say the same",
             option->key);
    output_unmatched(output, origin, why);
    return 0;
}

/* Returns -EINVAL for a malformed regular expression. */
static int translate(const char *name, const char *argument, Output *output) {
    const Option *option = find_option(name);
    char origin[PATTERNS_MAX];

    snprintf(origin, sizeof origin, "%s%s%s", name, argument ? " " : "", argument ?: "");
    if (!option || !option->key)
        output_unmatched(output, origin, option ? option->why : "it is not an option of earlyoom 1.9.");
    else if (argument && startswith(name, "--"))
        return translate_regex(option, origin, argument, output);
    else if (argument && argument[0] != '/')
        output_unmatched(output, origin, "ro.lmk.after_kill_hook takes an absolute path.");
    else
        output_setting(output, origin, option->key, argument ?: "true");
    return 0;
}

/* Takes the next option off *word, which may hold several short ones, and returns its argument if that is
 * there too. Leaves NULL in *word after the last. */
static const char *take_option(char **word, char *ret_name, size_t size) {
    char *text = TAKE_PTR(*word);

    if (text[0] != '-' || text[1] == '-' || !text[1]) {
        size_t n = text[0] == '-' ? strcspn(text, "=") : strlen(text);

        string_copy(ret_name, MIN(size, n + 1), text);
        return text[n] ? text + n + 1 : NULL;
    }

    string_copy(ret_name, 3, text);
    const Option *option = find_option(ret_name);
    if (text[2] && option && !option->has_argument) {
        text[1] = '-';
        *word = text + 1;
        return NULL;
    }
    return text[2] ? text + 2 : NULL;
}

int import_earlyoom(const char *file, const char *text, Output *output, Problem *problem) {
    _cleanup_free_ char *value = calloc(1, strlen(text) + 1);
    char *words[WORDS_MAX], name[64];

    if (!value)
        return problem_set(problem, -ENOMEM, "%s: %m", file);

    unsigned line = 0;
    int n = find_arguments(text, value, &line);
    if (n >= 0)
        n = split_words(value, words);
    if (n < 0)
        return problem_set(problem, -EINVAL, "%s:%u: " VARIABLE ": %s", file, line,
                           n == -E2BIG ? "it has too many words" : "a quote is not closed");
    if (n == 0)
        output_comment(output, "It sets no options.");

    for (int i = 0; i < n; i++)
        for (char *word = words[i]; word;) {
            const char *argument = take_option(&word, name, sizeof name);
            const Option *option = find_option(name);

            if (option && option->has_argument && !argument) {
                if (++i == n)
                    return problem_set(problem, -EINVAL, "%s:%u: " VARIABLE ": %s lacks its argument", file,
                                       line, name);
                argument = words[i];
            }
            if (translate(name, argument, output) < 0)
                return problem_set(problem, -EINVAL,
                                   "%s:%u: " VARIABLE ": %s: '%s' is not a regular expression", file, line,
                                   name, argument);
        }
    return 0;
}
