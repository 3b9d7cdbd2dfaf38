#include "shared/client.h"
#include "shared/table.h"

static int by_app_then_score(const void *a, const void *b) {
    return strcmp(record_get_string(a, "name"), record_get_string(b, "name"))
               ?: strcmp(record_get_string(a, "unit"), record_get_string(b, "unit"))
               ?: record_get_i32(a, "score") - record_get_i32(b, "score")
               ?: strcmp(record_get_string(a, "state"), record_get_string(b, "state"));
}

static int run(Cli *cli, int argc, char *argv[]) {
    static const Column columns[] = {
        { "NAME", "name", CELL_TEXT, 16 },
        { "STATE", "state" },
        { "MIN", "min_bytes", CELL_SIZE },
        { "MEAN", "mean_bytes", CELL_SIZE },
        { "MAX", "max_bytes", CELL_SIZE },
        { "SAMPLES", "samples", CELL_NUMBER },
        { "UNIT", "unit" },
        { 0 },
    };
    _cleanup_(record_list_done) RecordList list = { 0 };

    int r = client_list(cli, &service_limiter, "ListStatistics", &list);
    if (r < 0)
        return r;
    record_list_sort(&list, by_app_then_score);
    list_print(cli, columns, &list, "No app's state has been declared since memlimiterd started.");
    return 0;
}

const Command command_procstats = {
    .name = "procstats",
    .summary = "Show how large each managed app has been in each state",
    .details =
        "Sizes are the resident memory of all the app's processes, since memlimiterd started. An app is\n"
        "sampled as it enters and leaves a state, when it is frozen or reclaimed, and by this command.\n\n"
        "Example:\n"
        "  memctl procstats --json | jq '.[] | select(.state == \"TOP\") | [.name, .max_bytes]'\n",
    .reads = true,
    .run = run,
};
