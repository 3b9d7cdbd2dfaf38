#include "base/constants.h"
#include "bus/client.h"
#include "bus/systemd.h"
#include "cli/arguments.h"
#include "config/unit-name.h"
#include "daemon/unit-watch.h"

/* A unit that systemd does not know is more likely a slip than one that will be made later. */
static int set_unit_state(Cli *cli, const char *name, const char *state) {
    _cleanup_free_ char *load_state = NULL, *id = NULL;
    bool ends = !state[0] || strcaseeq(state, "none");
    pid_t pid;

    int r = unit_find_process(cli, name, &pid);
    if (r < 0)
        return r;
    if (pid == 0 && !ends && unit_get_string(cli->bus, name, "LoadState", &load_state) >= 0 &&
        streq(load_state, "not-found"))
        return log_error_errno(-ESRCH, "%s is not running, and has no unit file.", name);

    (void) unit_get_string(cli->bus, name, "Id", &id); /* it may be an alias */
    r = client_call(cli, &service_limiter, "SetUnitState", NULL, "ss", id ?: name, ends ? "" : state);
    if (r >= 0 && pid > 0)
        client_warn_if_score_only(cli, pid);
    return r;
}

static int run(Cli *cli, int argc, char *argv[]) {
    int64_t score = SCORE_NONE;
    const Option options[] = { { "score", .number = &score, "score", SCORE_MIN, SCORE_NONE }, { 0 } };
    char unit[NAME_MAX + 1];
    pid_t pid;

    int first = options_parse(options, argc, argv);
    if (first < 0)
        return first;
    if (argc - first != 2)
        return command_usage(&command_state);

    if (score == SCORE_NONE && !names_a_pid(argv[first]) && !unit_name_complete(argv[first], false, unit) &&
        unit_can_be_watched(unit))
        return set_unit_state(cli, unit, argv[first + 1]);

    int r = resolve_process(cli, argv[first], &pid);
    if (r < 0)
        return r;
    r = client_call(cli, &service_limiter, "SetStates", NULL, "a(usi)", 1, (uint32_t) pid, argv[first + 1],
                    (int32_t) score);
    if (r >= 0)
        client_warn_if_score_only(cli, pid);
    return r;
}

const Command command_state = {
    .name = "state",
    .arguments = "PID|UNIT STATE [--score N]",
    .summary = "Declare an app's state, which sets its score and its limits",
    .details = "  --score N   Use this score in place of the state's own, while this process lives\n\n"
               "A unit's state holds before it starts and through its restarts. 'none' ends it.\n\n"
               "States, in any case, by score:\n"
               "  -800  PERSISTENT PERSISTENT_UI\n"
               "     0  TOP TOP_SLEEPING\n"
               "   100  BOUND_TOP\n"
               "   200  FOREGROUND_SERVICE BOUND_FOREGROUND_SERVICE IMPORTANT_FOREGROUND\n"
               "   250  IMPORTANT_BACKGROUND TRANSIENT_BACKGROUND\n"
               "  300+  BACKUP HEAVY_WEIGHT SERVICE RECEIVER HOME LAST_ACTIVITY\n"
               "  900+  CACHED_ACTIVITY CACHED_ACTIVITY_CLIENT CACHED_RECENT CACHED_EMPTY\n\n"
               "Examples:\n"
               "  memctl state browser.service TOP\n"
               "  memctl state 4242 cached_activity --score 905\n",
    .min_arguments = 2,
    .max_arguments = ANY_ARGUMENTS,
    .run = run,
};
