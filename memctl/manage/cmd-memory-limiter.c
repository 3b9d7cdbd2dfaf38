/* Android's `am memory-limiter`, with its arguments and its output. */
#include <stdio.h>
#include <strings.h>

#include "base/parse.h"
#include "bus/client.h"
#include "cli/arguments.h"
#include "formats/json.h"

/* Android's layout: three cells to a line, each but the last padded to this width and then a blank. */
#define CELL_WIDTH 24

typedef struct Cell {
    const char *label, *key;
    bool megabytes;
} Cell;

typedef struct Subcommand {
    const char *name, *arguments;
    int n_arguments;
    int (*run)(Cli *cli, char *argv[]);
} Subcommand;

static void print_row(const Record *status, const Cell *row) {
    char number[RECORD_NUMBER_MAX], text[64];

    putchar(' ');
    for (const Cell *cell = row; cell->label; cell++) {
        const RecordField *field = cell->key ? record_find(status, cell->key) : NULL;

        if (!field)
            string_copy(text, sizeof text, cell->label);
        else if (cell->megabytes)
            snprintf(text, sizeof text, "%s=%" PRIu64 "MB", cell->label, field->number / MIB);
        else
            snprintf(text, sizeof text, "%s=%s", cell->label, record_field_text(field, number));
        printf(" %-*s", cell[1].label ? CELL_WIDTH : 0, text);
    }
    putchar('\n');
}

static int run_status(Cli *cli, char *argv[]) {
    static const Cell rows[][4] = {
        { { "enabled" }, { "monitoring", "monitoring" }, { "ignored", "ignored" } },
        { { "visibleMem", "visible_mem_bytes", true }, { "visibleSwap", "visible_swap_bytes", true } },
        { { "notVisibleMem", "not_visible_mem_bytes", true },
          { "notVisibleSwap", "not_visible_swap_bytes", true } },
        { { "started", "started" }, { "watched", "watched" }, { "watch-failed", "watch_failed" } },
        { { "events", "events" }, { "processes", "processes" }, { "process-hwm", "process_hwm" } },
    };
    _cleanup_(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;
    _cleanup_(record_done) Record status = { 0 };

    if (client_try_record(cli, &service_limiter, "GetStatus", &status, &error) < 0)
        return client_explain(&service_limiter, &error);

    if (cli->json) {
        json_print_record(&status);
        putchar('\n');
        return 0;
    }

    puts("Memory limiter");
    if (!record_get_u64(&status, "enabled")) {
        printf("  disabled\n  reason: %s\n", record_get_string(&status, "disabled_reason"));
        return 0;
    }
    for (size_t i = 0; i < ELEMENTSOF(rows); i++)
        print_row(&status, rows[i]);
    return 0;
}

static int run_ignore(Cli *cli, char *argv[]) {
    uint64_t uid;

    if (strcasecmp(argv[0], "all") != 0 && strcasecmp(argv[0], "none") != 0 && parse_u64(argv[0], &uid) < 0)
        return log_error_errno(ERROR_USAGE, "'%s' is not a uid, 'all' or 'none'.", argv[0]);
    return client_call(cli, &service_limiter, "Ignore", NULL, "s", argv[0]);
}

/* A bare number is of megabytes, as on Android. */
static int parse_limit(const char *text, uint64_t *ret) {
    uint64_t megabytes;

    if (strcasecmp(text, "max") == 0) {
        *ret = UINT64_MAX;
        return 0;
    }
    if (parse_u64(text, &megabytes) < 0)
        return parse_size(text, ret);
    return __builtin_mul_overflow(megabytes, MIB, ret) ? -ERANGE : 0;
}

static int run_manual(Cli *cli, char *argv[]) {
    uint64_t bytes;
    pid_t pid;

    int r = argument_pid(argv[0], &pid);
    if (r < 0)
        return r;
    if (strcasecmp(argv[1], "none") == 0)
        return client_call(cli, &service_limiter, "ClearManualLimit", NULL, "u", (uint32_t) pid);
    if (parse_limit(argv[1], &bytes) < 0)
        return log_error_errno(ERROR_USAGE, "'%s' is not a number of megabytes, 'max' or 'none'.", argv[1]);
    return client_call(cli, &service_limiter, "SetManualLimit", NULL, "ut", (uint32_t) pid, bytes);
}

static int run(Cli *cli, int argc, char *argv[]) {
    static const Subcommand subcommands[] = {
        { "status", "", 0, run_status },
        { "ignore", " UID|all|none", 1, run_ignore },
        { "manual", " PID MB|max|none", 2, run_manual },
    };

    FOREACH_ARRAY(s, subcommands, ELEMENTSOF(subcommands)) {
        if (!streq(argv[1], s->name))
            continue;
        if (argc - 2 != s->n_arguments)
            return log_error_errno(ERROR_USAGE, "Usage: memctl memory-limiter %s%s", s->name, s->arguments);
        return s->run(cli, argv + 2);
    }
    return log_error_errno(ERROR_USAGE, "'%s' is not status, ignore or manual.", argv[1]);
}

const Command command_memory_limiter = {
    .name = "memory-limiter",
    .arguments = "status|ignore|manual ...",
    .summary = "Show or override the limits, as Android's 'am memory-limiter'",
    .details = "  status                  Show the limits and the counters\n"
               "  ignore UID|all|none     Lift the limits of one user's apps, or of all, and thaw them\n"
               "  manual PID MB|max|none  Give one app a limit of its own, for as long as it lives\n\n"
               "A limit is in megabytes, or has a unit: 1536 or 2G.\n\n"
               "Examples:\n"
               "  memctl memory-limiter ignore 10087\n"
               "  memctl memory-limiter manual 1234 1024\n",
    .reads = true,
    .min_arguments = 1,
    .max_arguments = 3,
    .run = run,
};
