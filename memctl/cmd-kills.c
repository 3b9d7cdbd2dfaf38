#include "table.h"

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

    int r = client_list(cli, &service_lmkd, "ListKills", &list);
    if (r >= 0)
        list_print(cli, columns, &list, "Nothing has been killed since boot.");
    return r;
}

const Command command_kills = {
    .name = "kills",
    .summary = "List the latest kills, oldest first",
    .details = "Examples:\n"
               "  memctl kills\n"
               "  memctl kills --json | jq '.[] | select(.score < 900)'\n",
    .reads = true,
    .run = run,
};
