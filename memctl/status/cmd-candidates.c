#include "bus/client.h"
#include "output/table.h"

static int run(Cli *cli, int argc, char *argv[]) {
    static const Column columns[] = {
        { "PID", "pid", CELL_NUMBER },
        { "NAME", "name", CELL_TEXT, 16 },
        { "SCORE", "score", CELL_NUMBER },
        { "ORIGIN", "score_origin" },
        { "WEIGHT", "weight_bytes", CELL_SIZE },
        { "GREW", "growth_bytes", CELL_SIZE },
        { "PROCS", "processes", CELL_NUMBER },
        { "FROZEN", "frozen" },
        { "OVER", "over_limit" },
        { "UNIT", "unit" },
        { "STATUS", "status" },
        { 0 },
    };
    _cleanup_(record_list_done) RecordList list = { 0 };

    int r = client_list(cli, &service_lmkd, "ListCandidates", &list, "");
    if (r >= 0)
        list_print(cli, columns, &list, "No process may be killed.");
    return r;
}

const Command command_candidates = {
    .name = "candidates",
    .summary = "List the apps that lmkd may kill, the next to go first",
    .details = "PID is the process that would be killed, with its descendants. WEIGHT is the whole app's\n"
               "memory, swap included. GREW is that process's latest growth, with its descendants'.\n"
               "ORIGIN says whether the score was chosen for the app, or only found on it. OVER marks\n"
               "an app at its memory.high. STATUS is what lmkd's decision says of the app.\n\n"
               "Examples:\n"
               "  memctl candidates | head -n 4\n"
               "  memctl candidates --json | jq '.[0].unit'\n",
    .reads = true,
    .run = run,
};
