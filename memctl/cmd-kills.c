#include <stdio.h>

#include "shared/arguments.h"
#include "shared/client.h"
#include "shared/explain.h"
#include "shared/json.h"
#include "shared/rows.h"
#include "shared/table.h"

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
            "for the kernel's own kills, see 'journalctl -k -g oom'.",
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
    pid_t pid = 0;
    int r;

    if ((argc > 1 && (r = argument_pid(argv[1], &pid)) < 0) ||
        (r = client_list(cli, &service_lmkd, "ListKills", &list)) < 0)
        return r;
    if (pid != 0)
        return explain_pid(cli, &list, pid);
    list_print(cli, columns, &list, "Nothing has been killed since boot.");
    return 0;
}

const Command command_kills = {
    .name = "kills",
    .arguments = "[PID]",
    .summary = "List the latest kills, oldest first, or explain one",
    .max_arguments = 1,
    .details = "Examples:\n"
               "  memctl kills\n"
               "  memctl kills 4242\n"
               "  memctl kills --json | jq '.[] | select(.score < 900)'\n",
    .reads = true,
    .run = run,
};
