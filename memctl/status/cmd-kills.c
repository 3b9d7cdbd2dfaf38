#include <stdio.h>

#include "bus/client.h"
#include "cli/arguments.h"
#include "formats/json.h"
#include "output/explain.h"
#include "output/rows.h"
#include "output/table.h"

/* A pid can have been killed more than once, having been reused. */
static int explain_pid(const Cli *cli, const RecordList *kills, pid_t pid) {
    _cleanup_(record_list_done) RecordList found = { 0 };

    FOREACH_ARRAY(kill, kills->records, kills->n)
        if (record_get_i32(kill, "pid") == pid)
            record_merge(record_list_add(&found), kill);
    if (rows_check(&found) < 0)
        return -ENOMEM;
    if (found.n == 0)
        return log_error_errno(
            -ESRCH,
            "Process %d was not among the latest kills. If it went with its parent, ask for that; "
            "for earlier boots, add --all.",
            pid);
    if (cli->json) {
        json_print_list(&found);
        putchar('\n');
    }
    for (size_t i = 0; !cli->json && i < found.n; i++) {
        fputs(i > 0 ? "\n" : "", stdout);
        explain_kill(cli, &found.records[i]);
    }
    return 0;
}

/* An lmkd that has been running since before an upgrade has only ListKills. */
static int fetch(Cli *cli, bool all, RecordList *ret) {
    _cleanup_(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *reply = NULL;

    if (all || client_try_property(cli, &service_lmkd, "DryRunKillCount", &reply, &error) >= 0)
        return client_list(cli, &service_lmkd, "ListRecords", ret, "b", all);
    if (sd_bus_error_has_name(&error, SD_BUS_ERROR_UNKNOWN_PROPERTY))
        return client_list(cli, &service_lmkd, "ListKills", ret, "");
    return client_explain(&service_lmkd, &error);
}

static int run(Cli *cli, int argc, char *argv[]) {
    static const Column columns[] = {
        { "TIME", "realtime_usec", CELL_TIME },
        { "PID", "pid", CELL_NUMBER },
        { "NAME", "name", CELL_TEXT, 16 },
        { "SCORE", "score", CELL_NUMBER },
        { "RSS", "rss_bytes", CELL_SIZE },
        { "SWAP", "swap_bytes", CELL_SIZE },
        { "BY", "requester" },
        { "REASON", "reason" },
        { "UNIT", "unit" },
        { 0 },
    };
    _cleanup_(record_list_done) RecordList list = { 0 };
    bool all = false;
    pid_t pid = 0;
    int r;

    int first = options_parse((const Option[]){ { "all", 'a', .given = &all }, { 0 } }, argc, argv);
    if (first < 0)
        return first;
    if (argc - first > 1)
        return command_usage(&command_kills);
    if ((first < argc && (r = argument_pid(argv[first], &pid)) < 0) || (r = fetch(cli, all, &list)) < 0)
        return r;
    if (pid != 0)
        return explain_pid(cli, &list, pid);

    FOREACH_ARRAY(kill, list.records, cli->json ? 0 : list.n)
        if (record_get_u64(kill, "dry_run")) {
            char by[64];

            snprintf(by, sizeof by, "%s (dry run)", record_get_string(kill, "requester"));
            record_set_string(kill, "requester", by);
        }
    list_print(cli, columns, &list, all ? "No kill is on record." : "Nothing has been killed since boot.");
    return 0;
}

const Command command_kills = {
    .name = "kills",
    .arguments = "[--all] [PID]",
    .summary = "List the latest kills, oldest first, or explain one",
    .max_arguments = ANY_ARGUMENTS,
    .details = "  -a, --all   Also those of earlier boots\n\n"
               "The kernel's own kills are listed too, and those that a dry run would have made.\n\n"
               "Examples:\n"
               "  memctl kills\n"
               "  memctl kills 4242\n"
               "  memctl kills --json | jq '.[] | select(.score < 900)'\n",
    .reads = true,
    .run = run,
};
