/* Every process by size. It reads smaps_rollup, which the kernel sums without printing each mapping. */
#include "cli/arguments.h"
#include "inspect/survey.h"
#include "output/rows.h"
#include "output/table.h"

static const struct {
    const char *word, *key;
} orders[] = {
    { "pss", "pss_bytes" }, { "uss", "uss_bytes" },   { "rss", "rss_bytes" },
    { "vss", "vss_bytes" }, { "swap", "swap_bytes" }, { "score", "score" },
};

static int parse_order(int argc, char *argv[], const char **ret_key) {
    const char *word = NULL;

    if (argc == 1)
        word = orders[0].word;
    else if (argc == 2)
        word = startswith(argv[1], "--sort=");
    else if (streq(argv[1], "--sort"))
        word = argv[2];

    for (size_t i = 0; word && i < ELEMENTSOF(orders); i++)
        if (streq(word, orders[i].word)) {
            *ret_key = orders[i].key;
            return 0;
        }
    return command_usage(&command_procrank);
}

static int add_process(const SurveyedProcess *process, void *userdata) {
    Footprint footprint;

    int r = surveyed_process_read_footprint(process, &footprint);
    if (r < 0)
        return r;

    Record *row = record_list_add(userdata);
    surveyed_process_describe(process, row);
    row_set_footprint(row, &footprint);
    return row->failed ? -ENOMEM : 0;
}

static int run(Cli *cli, int argc, char *argv[]) {
    static const Column columns[] = {
        { "PID", "pid", CELL_NUMBER },
        { "SCORE", "score", CELL_NUMBER },
        { "VSS", "vss_bytes", CELL_SIZE },
        { "RSS", "rss_bytes", CELL_SIZE },
        { "PSS", "pss_bytes", CELL_SIZE },
        { "USS", "uss_bytes", CELL_SIZE },
        { "SWAP", "swap_bytes", CELL_SIZE },
        { "SWAP-PSS", "swap_pss_bytes", CELL_SIZE },
        { "NAME", "name" },
        { 0 },
    };
    /* The other sizes count a shared page once for each process. */
    static const char *const summed[] = { "pss_bytes", "uss_bytes", "swap_pss_bytes", NULL };
    _cleanup_(record_list_done) RecordList rows = { 0 };
    const char *order = NULL;

    int r = parse_order(argc, argv, &order);
    if (r >= 0)
        r = survey_all(add_process, &rows);
    if (r < 0)
        return r;

    rows_sort(&rows, order);
    r = cli->json ? 0 : rows_add_total(&rows, "name", summed);
    if (r >= 0)
        list_print(cli, columns, &rows, "");
    return r;
}

const Command command_procrank = {
    .name = "procrank",
    .arguments = "[--sort pss|uss|rss|vss|swap|score]",
    .summary = "Rank the processes by their memory",
    .details = "VSS is address space and RSS is what of it is in RAM. PSS divides each shared page among\n"
               "its users, so it adds up. USS is the pages that no other process maps.\n\n"
               "Examples:\n"
               "  memctl procrank | head\n"
               "  memctl procrank --sort swap\n"
               "  memctl procrank --json | jq 'map(.pss_bytes) | add'\n",
    .reads = true,
    .max_arguments = 2,
    .run = run,
};
