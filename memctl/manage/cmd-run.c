#include <grp.h>
#include <pwd.h>
#include <stdio.h>

#include "base/parse.h"
#include "base/text.h"
#include "bus/client.h"
#include "bus/systemd.h"
#include "cli/arguments.h"

/* A user without a manager of their own gets no scope here; memlimiterd then makes one. */
static int enter_scope(Cli *cli, const char *program) {
    _cleanup_(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;
    _cleanup_(sd_bus_flush_close_unrefp) sd_bus *user_bus = NULL;
    char description[256];

    text_sanitize(description, sizeof description, program);
    if (geteuid() != 0) {
        if (sd_bus_open_user(&user_bus) >= 0)
            (void) enter_new_scope(user_bus, description, &error);
        return 0;
    }

    int r = enter_new_scope(cli->bus, description, &error);
    return r < 0 ? log_error_errno(r, "Cannot start a scope: %s", error.message) : 0;
}

static int become_user(const char *name) {
    uint64_t number;
    bool numeric = parse_u64(name, &number) >= 0 && number < UINT32_MAX;
    const struct passwd *user = numeric ? getpwuid((uid_t) number) : getpwnam(name);

    if (!user && !numeric)
        return log_error_errno(-ENOENT, "There is no user '%s'.", name);

    uid_t uid = user ? user->pw_uid : (uid_t) number;
    gid_t gid = user ? user->pw_gid : (gid_t) number;
    if ((user ? initgroups(user->pw_name, gid) : setgroups(0, NULL)) < 0 || setresgid(gid, gid, gid) < 0 ||
        setresuid(uid, uid, uid) < 0)
        return log_error_errno(negative_errno(), "Cannot become the user %s: %m", name);
    return 0;
}

static int run(Cli *cli, int argc, char *argv[]) {
    const char *state = "TOP", *user = NULL;
    const Option options[] = { { "state", .text = &state }, { "user", .text = &user }, { 0 } };
    int r;

    int first = options_parse_leading(options, argc, argv);
    if (first < 0)
        return first;
    if (first == argc)
        return command_usage(&command_run);

    /* The connection keeps the credentials that it was opened with, so the state can follow the change of
     * user. */
    if ((r = client_connect(cli)) < 0 || (r = enter_scope(cli, argv[first])) < 0 ||
        (user && (r = become_user(user)) < 0) ||
        (r = client_call(cli, &service_limiter, "SetState", NULL, "us", (uint32_t) getpid(), state)) < 0)
        return r;

    client_warn_if_score_only(cli, getpid());
    execvp(argv[first], argv + first);
    return log_error_errno(negative_errno(), "Cannot run %s: %m", argv[first]);
}

const Command command_run = {
    .name = "run",
    .arguments = "[--state STATE] [--user USER] -- COMMAND...",
    .summary = "Run a program as an app, in a scope of its own",
    .details = "  --state STATE   Its first state (default TOP); see 'memctl state --help'\n"
               "  --user USER     Run it as this user. Under min_uid an app gets a score but no limits\n\n"
               "Example:\n"
               "  memctl run --state SERVICE --user 10001 -- indexer --rebuild\n",
    .min_arguments = 1,
    .max_arguments = ANY_ARGUMENTS,
    .run = run,
};
