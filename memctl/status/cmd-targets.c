#include <stdio.h>

#include "bus/client.h"
#include "output/table.h"

static int run(Cli *cli, int argc, char *argv[]) {
    static const Column columns[] = {
        { "TARGET", "target_cmd" },
        { "PID", "pid", CELL_NUMBER },
        { "PHASE", "phase" },
        { "ANON", "anon_bytes", CELL_SIZE },
        { "LIMIT", "anon_limit_bytes", CELL_SIZE },
        { "CURRENT", "current_bytes", CELL_SIZE },
        { "HIGH", "high_bytes", CELL_SIZE },
        { "KILLS-LEFT", "kills_left", CELL_NUMBER },
        { 0 },
    };
    _cleanup_(record_list_done) RecordList list = { 0 };

    int r = client_list(cli, &service_pmgd, "ListTargets", &list, "");
    if (r < 0)
        return r;

    list_print(cli, columns, &list, "No target is configured.");
    if (cli->json)
        return 0;
    FOREACH_ARRAY(t, list.records, list.n)
        if (record_get_string(t, "last_error")[0])
            printf("%s: %s\n", record_get_string(t, "target_cmd"), record_get_string(t, "last_error"));
    return 0;
}

const Command command_targets = {
    .name = "targets",
    .summary = "List the processes that pmgd guards",
    .details = "A target with no running process has the pid 0. What keeps a target from being guarded is\n"
               "printed under the table.\n\n"
               "Example:\n"
               "  memctl targets\n",
    .reads = true,
    .run = run,
};
