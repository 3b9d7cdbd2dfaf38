#include <strings.h>

#include "base/parse.h"
#include "bus/client.h"
#include "bus/systemd.h"

/* Android's TRIM_MEMORY_ constants, and the name that its `am send-trim-memory` has for one of them. */
static const struct {
    const char *name;
    uint32_t level;
} levels[] = {
    { "RUNNING_MODERATE", 5 }, { "RUNNING_LOW", 10 }, { "RUNNING_CRITICAL", 15 }, { "UI_HIDDEN", 20 },
    { "HIDDEN", 20 },          { "BACKGROUND", 40 },  { "MODERATE", 60 },         { "COMPLETE", 80 },
};

static int argument_level(const char *text, uint32_t *ret) {
    uint64_t number;
    bool numeric = parse_u64(text, &number) >= 0;

    for (size_t i = 0; i < ELEMENTSOF(levels); i++)
        if (numeric ? number == levels[i].level : strcasecmp(text, levels[i].name) == 0) {
            *ret = levels[i].level;
            return 0;
        }
    return log_error_errno(ERROR_USAGE, "'%s' is not a trim level. See 'memctl trim --help'.", text);
}

static int run(Cli *cli, int argc, char *argv[]) {
    uint32_t level;
    pid_t pid;
    int r;

    if ((r = argument_level(argv[2], &level)) < 0 || (r = resolve_process(cli, argv[1], &pid)) < 0)
        return r;
    return client_call(cli, &service_limiter, "Trim", NULL, "uu", (uint32_t) pid, level);
}

const Command command_trim = {
    .name = "trim",
    .arguments = "PID|UNIT LEVEL",
    .summary = "Ask an app to free memory, with a trim notice",
    .details = "The app must have called SubscribeTrim. Levels, by number or by name in any case:\n"
               "   5  RUNNING_MODERATE     20  UI_HIDDEN     60  MODERATE\n"
               "  10  RUNNING_LOW          40  BACKGROUND    80  COMPLETE\n"
               "  15  RUNNING_CRITICAL\n\n"
               "Examples:\n"
               "  memctl trim 4242 80\n"
               "  memctl trim browser.service running_low\n",
    .min_arguments = 2,
    .max_arguments = 2,
    .run = run,
};
