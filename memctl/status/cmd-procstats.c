#include "base/constants.h"
#include "bus/client.h"
#include "cli/arguments.h"
#include "formats/json.h"
#include "kernel/sysmem.h"
#include "output/table.h"
#include "status/csv.h"
#include "status/suggest.h"

#define HOURS_DEFAULT 24

static bool is_undeclared(const Record *row) {
    return record_get_i32(row, "score") == SCORE_NONE;
}

static int by_app_then_score(const void *a, const void *b) {
    return is_undeclared(a) - is_undeclared(b) ?: strcmp(record_get_string(a, "name"), record_get_string(b, "name"))
               ?: strcmp(record_get_string(a, "unit"), record_get_string(b, "unit"))
               ?: record_get_i32(a, "score") - record_get_i32(b, "score")
               ?: strcmp(record_get_string(a, "state"), record_get_string(b, "state"));
}

static void print_targets(const RecordList *targets) {
    fputs("{\"targets\": [", stdout);
    FOREACH_ARRAY(target, targets->records, targets->n) {
        fputs(target == targets->records ? "\n  " : ",\n  ", stdout);
        json_print_record(target);
    }
    fputs("\n]}", stdout);
}

/* part is NULL for both. */
static int print_suggestion(const Cli *cli, const RecordList *list, const char *part) {
    _cleanup_(record_list_done) RecordList targets = { 0 };
    char limits[SUGGESTED_LIMITS_MAX];
    MemInfo memory;

    int r = meminfo_read(&memory);
    if (r < 0)
        return log_error_errno(r, "Cannot read /proc/meminfo: %m");
    if (list->n == 0)
        return log_error_errno(-ENODATA,
                               "No app has been seen in that time, so there is nothing to suggest.");
    suggest_limits(list, memory.total, limits);
    suggest_targets(list, &targets);

    if (cli->json) {
        fputs("{\"memory_limiter_config\":", stdout);
        json_print_string(limits);
        fputs(",\"pmgd\":", stdout);
        print_targets(&targets);
        puts("}");
        return 0;
    }
    if (!part)
        printf("# " MEMWARDEN_CONFIG_DIR "/memory-limiter-config.xml\n%s\n# " MEMWARDEN_CONFIG_DIR
               "/pmgd.json\n",
               limits);
    if (part && streq(part, "limits"))
        fputs(limits, stdout);
    else {
        print_targets(&targets);
        putchar('\n');
    }
    return 0;
}

static int run(Cli *cli, int argc, char *argv[]) {
    static const char *const csv_keys[] = {
        "name",
        "unit",
        "uid",
        "state",
        "samples",
        "min_bytes",
        "mean_bytes",
        "max_bytes",
        "max_with_swap_bytes",
        "growing",
        "growth_bytes_per_hour",
        NULL,
    };
    static const Column columns[] = {
        { "NAME", "name", CELL_TEXT, 16 },
        { "STATE", "state" },
        { "MIN", "min_bytes", CELL_SIZE },
        { "MEAN", "mean_bytes", CELL_SIZE },
        { "MAX", "max_bytes", CELL_SIZE },
        { "SAMPLES", "samples", CELL_NUMBER },
        { "UNIT", "unit" },
        { "GROWING", "growing" },
        { 0 },
    };
    _cleanup_(record_list_done) RecordList list = { 0 };
    bool csv = false, suggest = false;
    int64_t hours = HOURS_DEFAULT;
    const char *part = NULL;
    const Option options[] = {
        { "hours", .number = &hours, "number of hours", 1, INT32_MAX },
        { "csv", .given = &csv },
        { "suggest", .given = &suggest, .text = &part },
        { 0 },
    };

    int r = options_parse_only(&command_procstats, options, argc, argv);
    if (r < 0)
        return r;
    if (part && !streq(part, "limits") && !streq(part, "targets"))
        return command_usage(&command_procstats);
    if (csv && (suggest || cli->json))
        return log_error_errno(ERROR_USAGE, "--csv cannot be used with %s.",
                               suggest ? "--suggest" : "--json");

    r = client_list(cli, &service_limiter, "ListStatisticsFor", &list, "u", (uint32_t) hours);
    if (r < 0)
        return r;
    record_list_sort(&list, by_app_then_score);
    if (suggest)
        return print_suggestion(cli, &list, part);
    if (csv)
        csv_print(csv_keys, &list);
    else
        list_print(cli, columns, &list, "No app has been seen in that time.");
    return 0;
}

const Command command_procstats = {
    .name = "procstats",
    .arguments = "[--hours N] [--csv | --suggest[=limits|targets]]",
    .summary = "Show how large each app has been in each state",
    .details = "Sizes are the PSS of all the app's processes. The largest units whose state is not declared\n"
               "come last. GROWING marks an app that has grown from most samples to the next.\n\n"
               "  --hours N    Go back so many hours (24); a week is kept\n"
               "  --csv        Print CSV, with sizes in bytes\n"
               "  --suggest    Print a limit set and targets for pmgd, or only one of those files\n\n"
               "Examples:\n"
               "  memctl procstats --hours 3\n"
               "  memctl procstats --json | jq '.[] | select(.growing) | .name'\n"
               "  memctl procstats --hours 168 --suggest=limits >memory-limiter-config.xml\n",
    .reads = true,
    .max_arguments = ANY_ARGUMENTS,
    .run = run,
};
