#include "cli/arguments.h"

#include "base/parse.h"

/* Any faster, and looking would disturb what is looked at. The longest only keeps sums from overflowing. */
#define SECONDS_MIN 0.01
#define SECONDS_MAX 1e9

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
