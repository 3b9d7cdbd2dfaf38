#include "cli/arguments.h"

#include <getopt.h>
#include <stdio.h>

#include "base/parse.h"

/* Any faster, and looking would disturb what is looked at. The longest only keeps sums from overflowing. */
#define SECONDS_MIN 0.01
#define SECONDS_MAX 1e9

#define OPTIONS_MAX 8

int flags_take(Flags *flags, int argc, char *argv[]) {
    bool ended = false;
    int n = 0;

    for (int i = 0; i < argc; i++) {
        const char *word = argv[i];

        if (!ended && streq(word, "--json"))
            flags->json = true;
        else if (!ended && (streq(word, "--help") || streq(word, "-h")))
            flags->help = true;
        else if (!ended && streq(word, "--version"))
            flags->version = true;
        else
            argv[n++] = argv[i];

        /* What follows the program that "run" starts is that program's. */
        ended |= streq(word, "--") || (n > 1 && streq(argv[0], "run") && word[0] != '-' &&
                                       (argv[n - 2][0] != '-' || strchr(argv[n - 2], '=')));
    }
    argv[n] = NULL;
    return n;
}

static int option_take(const Option *o, const char *value) {
    if (o->given)
        *o->given = true;
    if (o->text)
        *o->text = value;
    if (o->seconds)
        return argument_seconds(value, o->seconds);
    return o->number ? argument_int(o->what, value, o->min, o->max, o->number) : 0;
}

/* mode is what getopt_long()'s string of letters begins with. */
static int parse(const char *mode, const Option *options, int argc, char *argv[]) {
    struct option known[OPTIONS_MAX + 1] = { 0 };
    char letters[2 * OPTIONS_MAX + 2], *end = stpcpy(letters, mode);
    int n = 0;

    for (const Option *o = options; o->name && n < OPTIONS_MAX; o++, n++) {
        int has_value = !o->given ? required_argument : o->text ? optional_argument : no_argument;

        known[n] = (struct option){ o->name, has_value, NULL, o->letter ?: UCHAR_MAX + 1 + n };
        if (o->letter)
            end += sprintf(end, "%c%s", o->letter, has_value == required_argument ? ":" : "");
    }

    optind = 0;
    for (int c; (c = getopt_long(argc, argv, letters, known, NULL)) >= 0;) {
        int i = 0;

        while (i < n && known[i].val != c)
            i++;
        if (i == n || option_take(&options[i], optarg) < 0)
            return ERROR_USAGE;
    }
    return optind;
}

int options_parse(const Option *options, int argc, char *argv[]) {
    return parse("", options, argc, argv);
}

int options_parse_leading(const Option *options, int argc, char *argv[]) {
    return parse("+", options, argc, argv);
}

int options_parse_only(const Command *command, const Option *options, int argc, char *argv[]) {
    int first = options_parse(options, argc, argv);

    return first < 0 ? first : first < argc ? command_usage(command) : 0;
}

int command_usage(const Command *command) {
    return log_error_errno(ERROR_USAGE, "Usage: memctl %s%s%s", command->name, command->arguments ? " " : "",
                           command->arguments ?: "");
}

int argument_int(const char *what, const char *text, int64_t min, int64_t max, int64_t *ret) {
    if (parse_i64(text, ret) < 0 || *ret < min || *ret > max)
        return log_error_errno(ERROR_USAGE, "'%s' is not a %s from %" PRIi64 " to %" PRIi64 ".", text, what,
                               min, max);
    return 0;
}

int argument_pid(const char *text, pid_t *ret) {
    int64_t pid;

    if (parse_i64(text, &pid) < 0 || pid <= 0 || pid > INT32_MAX)
        return log_error_errno(ERROR_USAGE, "'%s' is not a pid.", text);
    *ret = (pid_t) pid;
    return 0;
}

int argument_seconds(const char *text, usec_t *ret) {
    char *end;
    double seconds = strtod(text, &end);

    if (*end || !(seconds >= SECONDS_MIN && seconds <= SECONDS_MAX))
        return log_error_errno(ERROR_USAGE, "'%s' is not a number of seconds from %g up.", text, SECONDS_MIN);
    *ret = (usec_t) (seconds * USEC_PER_SEC);
    return 0;
}
