/* One process's memory, by what it maps or mapping by mapping. */
#include "cli/arguments.h"
#include "inspect/objects.h"
#include "output/rows.h"
#include "output/table.h"

/* clang-format off */
#define SIZE_COLUMNS \
    { "VSS", "vss_bytes", CELL_SIZE }, \
    { "RSS", "rss_bytes", CELL_SIZE }, \
    { "PSS", "pss_bytes", CELL_SIZE }, \
    { "CLEAN", "private_clean_bytes", CELL_SIZE }, \
    { "DIRTY", "private_dirty_bytes", CELL_SIZE }, \
    { "SWAP", "swap_bytes", CELL_SIZE }
/* clang-format on */

static const Column object_columns[] = {
    SIZE_COLUMNS,
    { "MAPS", "mappings", CELL_NUMBER },
    { "OBJECT", "name" },
    { 0 },
};

static const Column mapping_columns[] = {
    { "START", "start" }, { "MODE", "permissions" }, SIZE_COLUMNS, { "OBJECT", "name" }, { 0 },
};

static int add_mapping(const Mapping *mapping, void *userdata) {
    Record *row = record_list_add(userdata);

    record_set_string(row, "name", mapping_label(mapping));
    row_set_address(row, "start", mapping->start);
    row_set_address(row, "end", mapping->end);
    record_set_string(row, "permissions", mapping->permissions);
    row_set_footprint_in_full(row, &mapping->footprint);
    return row->failed ? -ENOMEM : 0;
}

static int list_mappings(const SurveyedProcess *process, void *userdata) {
    return smaps_foreach(process->thread, add_mapping, userdata);
}

static int list_objects(const SurveyedProcess *process, void *userdata) {
    _cleanup_(object_list_done) ObjectList list = { 0 };

    int r = object_list_read(&list, process);
    if (r < 0)
        return r;
    for (size_t i = 0; i < list.n; i++) {
        Record *row = record_list_add(userdata);

        record_set_string(row, "name", list.objects[i].name);
        record_set_u32(row, "mappings", list.objects[i].mappings);
        row_set_footprint_in_full(row, &list.objects[i].footprint);
    }
    rows_sort(userdata, "pss_bytes");
    return 0;
}

static int run(Cli *cli, int argc, char *argv[]) {
    static const char *const summed[] = {
        "vss_bytes",           "rss_bytes",  "pss_bytes", "private_clean_bytes",
        "private_dirty_bytes", "swap_bytes", "mappings",  NULL,
    };
    _cleanup_(record_list_done) RecordList rows = { 0 };
    bool option_first = streq(argv[1], "--addresses");
    bool addresses = option_first || streq(argv[argc - 1], "--addresses");

    if (argc != 2 + addresses)
        return command_usage(&command_showmap);

    int r = survey_one(argv[1 + option_first], addresses ? list_mappings : list_objects, &rows);
    if (r >= 0)
        r = cli->json ? rows_check(&rows) : rows_add_total(&rows, "name", summed);
    if (r >= 0)
        list_print(cli, addresses ? mapping_columns : object_columns, &rows, "");
    return r;
}

const Command command_showmap = {
    .name = "showmap",
    .arguments = "PID [--addresses]",
    .summary = "Show what a process maps, the largest first",
    .details = "CLEAN and DIRTY are the pages that no other process maps. Clean ones can be dropped; dirty\n"
               "ones must be written out or swapped.\n\n"
               "  --addresses     List each mapping, in the order of addresses\n\n"
               "Examples:\n"
               "  memctl showmap $(pidof player)\n"
               "  memctl showmap 1 --addresses --json | jq '.[] | select(.swap_bytes > 0)'\n",
    .reads = true,
    .min_arguments = 1,
    .max_arguments = 2,
    .run = run,
};
