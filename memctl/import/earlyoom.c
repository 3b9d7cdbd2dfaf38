#include "import/earlyoom.h"

#include "base/bounded-regex.h"
#include "base/parse.h"
#include "config/patterns.h"

#define NO_REPORT "lmkd does not log at rest. 'memctl status' and 'memctl metrics' have the figures."
#define DRY_RUN "to only observe, put dry_run=true in memwarden.conf."

typedef struct Translation Translation;

typedef struct EarlyoomOption {
    const char *name;
    bool has_argument;
    const char *key; /* of its counterpart */
    /* Returns NULL, or what is wrong with the argument. */
    const char *(*translate)(Translation *t, const char *key, const char *argument);
    const char *why; /* it has none */
} EarlyoomOption;

struct Translation {
    LmkdConf *conf;
    char origin[PATTERNS_MAX]; /* the option at hand */
    char ignore[PATTERNS_MAX];
    bool ignores_root, has_memory_floor, has_swap_floor;
};

static const char *translate_flag(Translation *t, const char *key, const char *argument) {
    lmkd_conf_setting(t->conf, t->origin, key, "true");
    return NULL;
}

static const char *translate_program(Translation *t, const char *key, const char *argument) {
    if (argument[0] == '/')
        lmkd_conf_setting(t->conf, t->origin, key, argument);
    else
        lmkd_conf_unmatched(t->conf, t->origin, "ro.lmk.after_kill_hook takes an absolute path.");
    return NULL;
}

/* TERM[,KILL]. Most programs end at the first signal, so that is the floor. */
static const char *translate_floor(Translation *t, const char *key, const char *argument) {
    bool is_percent = endswith(key, "_percent");
    char *end, value[24];
    double term = strtod(argument, &end), kill = *end == ',' ? strtod(end + 1, &end) : 0;

    term = MAX(term, kill);
    if (end == argument || *end || !(term >= 0 && term <= (is_percent ? 100 : (double) KERNEL_VALUE_MAX)))
        return is_percent ? "is not a percentage" : "is not a size in KiB";

    *(strstr(key, "swap") ? &t->has_swap_floor : &t->has_memory_floor) = true;
    lmkd_conf_setting(t->conf, t->origin, key,
                      is_percent ? format_percent(value, (int64_t) (term * 100 + 0.5)) : DECIMAL(term));
    return NULL;
}

static bool reads_as_one_regex(const char *text) {
    const char *cursor = text, *fault;
    Pattern pattern;

    return patterns_next(&cursor, &pattern) && pattern.kind == PATTERN_NAME && pattern.is_regex &&
           streq(pattern.text, text) && !strchr("\"'", text[0]) && regex_check(text, &fault) >= 0;
}

static void print_ignore(const Translation *t) {
    char list[PATTERNS_MAX];

    snprintf(list, sizeof list, "%s%s%s", t->ignores_root ? PATTERN_USER_PREFIX "0" : "",
             t->ignores_root && t->ignore[0] ? "," : "", t->ignore);
    lmkd_conf_setting(t->conf, t->origin, "ignore", list);
}

static const char *translate_regex(Translation *t, const char *key, const char *regex) {
    char pattern[PATTERNS_MAX - sizeof PATTERN_USER_PREFIX "0,"], why[256];
    const char *fault = "is too long";

    int r = strlen(regex) + sizeof "^.*()" > sizeof pattern ? -E2BIG : regex_check(regex, &fault);
    if (r == -EINVAL)
        return "is not a regular expression";

    /* Without an anchor or an alternative, it would be taken for a shell pattern. */
    snprintf(pattern, sizeof pattern, reads_as_one_regex(regex) ? "%s" : "^.*(%s)", regex);
    if (r < 0 || !reads_as_one_regex(pattern)) {
        snprintf(why, sizeof why, "it %s. Write ro.lmk.%s by hand.", fault ?: "is too involved", key);
        lmkd_conf_unmatched(t->conf, t->origin, why);
    } else if (streq(key, "ignore")) {
        string_copy(t->ignore, sizeof t->ignore, pattern);
        print_ignore(t);
    } else
        lmkd_conf_setting(t->conf, t->origin, key, pattern);
    return NULL;
}

static const char *translate_root(Translation *t, const char *key, const char *argument) {
    t->ignores_root = true;
    print_ignore(t);
    return NULL;
}

static const EarlyoomOption options[] = {
    { "--prefer", true, "prefer", translate_regex },
    { "--avoid", true, "avoid", translate_regex },
    { "--ignore", true, "ignore", translate_regex },
    { "--ignore-root-user", false, "ignore", translate_root },
    { "-N", true, "after_kill_hook", translate_program },
    { "-d", false, "debug", translate_flag },
    { "--debug", false, "debug", translate_flag },
    { "-m", true, "min_available_percent", translate_floor },
    { "-M", true, "min_available_kb", translate_floor },
    { "-s", true, "min_swap_percent", translate_floor },
    { "-S", true, "min_swap_kb", translate_floor },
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
    { "--kernel-oom",
      .why = "lmkd kills the app that it chose, and does not leave the choice to the kernel." },
    { "--syslog", .why = "lmkd always logs to the journal." },
    { "--dryrun", .why = DRY_RUN },
    { "--dry-run", .why = DRY_RUN },
};

/* Like getopt_long(), it takes the start of a long option if only one can be meant. */
static const EarlyoomOption *find_option(const char *name) {
    const EarlyoomOption *found = NULL;
    bool ambiguous = false;

    FOREACH_ARRAY(option, options, ELEMENTSOF(options)) {
        if (streq(option->name, name))
            return option;
        if (strlen(name) <= 2 || !startswith(option->name, name))
            continue;
        ambiguous |= found && !(found->why && option->why && streq(found->why, option->why));
        found = option;
    }
    return ambiguous ? NULL : found;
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
    const EarlyoomOption *option = find_option(ret_name);
    if (text[2] && option && !option->has_argument) {
        text[1] = '-';
        *word = text + 1;
        return NULL;
    }
    return text[2] ? text + 2 : NULL;
}

static int translate_words(Translation *t, char **words, size_t n, const char *place, Problem *problem) {
    char name[64];

    for (size_t i = 0; i < n; i++)
        for (char *word = words[i]; word && word[strspn(word, " \t\n")];) {
            const char *argument = take_option(&word, name, sizeof name), *fault = NULL;
            const EarlyoomOption *option = find_option(name);

            if (option && option->has_argument && !argument) {
                if (++i == n)
                    return problem_set(problem, -EINVAL, "%s: %s lacks its argument", place, name);
                argument = words[i];
            }

            snprintf(t->origin, sizeof t->origin, "%s%s%s", name, argument ? " " : "", argument ?: "");
            if (option && option->translate)
                fault = option->translate(t, option->key, argument);
            else
                lmkd_conf_unmatched(t->conf, t->origin,
                                    option ? option->why : "it is not an option of earlyoom 1.9.");
            if (fault)
                return problem_set(problem, -EINVAL, "%s: %s: '%.200s' %s", place, name, argument, fault);
        }
    return 0;
}

int import_earlyoom_service(const ServiceCommand *command, LmkdConf *conf, Problem *problem) {
    _cleanup_(words_done) Words line = { 0 };
    Translation t = { conf };
    size_t first = 0;

    int r = service_command_expand(command, "earlyoom $" EARLYOOM_VARIABLE, &line);
    if (r < 0)
        return problem_set(problem, r, "%m");

    /* It may be started through nice, env or the like. */
    while (first < line.n && !streq(path_name(line.words[first]), "earlyoom"))
        first++;
    if (first++ == line.n)
        return problem_set(problem, -EINVAL,
                           "%s: it does not run earlyoom directly, so its options are not known",
                           command->exec_start_place);

    bool has_own_options = command->exec_start.n > 2 || !command->variable_place[0];
    if (first == line.n)
        lmkd_conf_comment(conf, "It sets no options.");
    r = translate_words(&t, line.words + first, line.n - first,
                        has_own_options ? command->exec_start_place : command->variable_place, problem);
    if (t.has_swap_floor && !t.has_memory_floor)
        lmkd_conf_setting(conf, "earlyoom's default of -m 10", "min_available_percent", "10");
    return r;
}

int import_earlyoom(const char *name, const char *text, LmkdConf *conf, Problem *problem) {
    _cleanup_(service_command_done) ServiceCommand command = { .variable = EARLYOOM_VARIABLE };

    int r = (strstr(text, "[Service]") ? service_command_read_unit
                                       : service_command_read_environment)(&command, name, text);
    return r < 0 ? problem_set(problem, r, "%s: %m", name) : import_earlyoom_service(&command, conf, problem);
}
