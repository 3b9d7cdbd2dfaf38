/* Mapped files over all processes. Each process's use of each file is collected, then grouped by name. */
#include "base/array.h"
#include "cli/arguments.h"
#include "formats/format.h"
#include "inspect/objects.h"
#include "output/rows.h"
#include "output/table.h"

typedef struct Use {
    char *path;
    SurveyedProcess process;
    Footprint footprint;
} Use;

/* A run of the sorted uses. */
typedef struct Library {
    const Use *uses;
    size_t n;
    Footprint sum;
} Library;

typedef struct Ranking {
    const char *filter;
    Use *uses;
    Library *libraries;
    size_t n_uses, n_libraries;
} Ranking;

static void ranking_done(Ranking *ranking) {
    for (size_t i = 0; i < ranking->n_uses; i++)
        free(ranking->uses[i].path);
    free(ranking->uses);
    free(ranking->libraries);
}

static int add_process(const SurveyedProcess *process, void *userdata) {
    _cleanup_(object_list_done) ObjectList list = { 0 };
    Ranking *ranking = userdata;

    int r = object_list_read(&list, process);
    if (r < 0)
        return r;
    for (size_t i = 0; i < list.n; i++) {
        Object *object = &list.objects[i];

        if (!object->is_file || (ranking->filter && !strstr(object->name, ranking->filter)))
            continue;
        Use *use = ARRAY_APPEND(ranking->uses, ranking->n_uses);
        if (!use)
            return -ENOMEM;
        *use = (Use){ TAKE_PTR(object->name), *process, object->footprint };
    }
    return 0;
}

static int compare_uses(const void *a, const void *b) {
    return strcmp(((const Use *) a)->path, ((const Use *) b)->path);
}

static int compare_libraries(const void *a, const void *b) {
    const Library *x = a, *y = b;

    return CMP(y->sum.pss, x->sum.pss) ?: compare_uses(x->uses, y->uses);
}

static int group_uses(Ranking *ranking) {
    Library *library = NULL;

    if (ranking->n_uses == 0)
        return 0;
    qsort(ranking->uses, ranking->n_uses, sizeof(Use), compare_uses);

    for (size_t i = 0; i < ranking->n_uses; i++) {
        const Use *use = &ranking->uses[i];

        if (!library || !streq(library->uses->path, use->path)) {
            library = ARRAY_APPEND(ranking->libraries, ranking->n_libraries);
            if (!library)
                return -ENOMEM;
            library->uses = use;
        }
        library->n++;
        footprint_add(&library->sum, &use->footprint);
    }
    qsort(ranking->libraries, ranking->n_libraries, sizeof(Library), compare_libraries);
    return 0;
}

static int list_libraries(const Ranking *ranking, RecordList *rows) {
    for (size_t i = 0; i < ranking->n_libraries; i++) {
        const Library *library = &ranking->libraries[i];
        Record *row = record_list_add(rows);

        record_set_string(row, "name", library->uses->path);
        record_set_u32(row, "process_count", (uint32_t) library->n);
        row_set_footprint(row, &library->sum);
        if (row->failed)
            return -ENOMEM;
    }
    return 0;
}

static int print_users(const Cli *cli, const Library *library, const Record *heading) {
    static const Column columns[] = {
        { "PID", "pid", CELL_NUMBER },
        { "VSS", "vss_bytes", CELL_SIZE },
        { "RSS", "rss_bytes", CELL_SIZE },
        { "PSS", "pss_bytes", CELL_SIZE },
        { "USS", "uss_bytes", CELL_SIZE },
        { "SWAP", "swap_bytes", CELL_SIZE },
        { "NAME", "name" },
        { 0 },
    };
    _cleanup_(record_list_done) RecordList rows = { 0 };

    for (size_t i = 0; i < library->n; i++) {
        Record *row = record_list_add(&rows);

        surveyed_process_describe(&library->uses[i].process, row);
        row_set_footprint(row, &library->uses[i].footprint);
        if (row->failed)
            return -ENOMEM;
    }
    rows_sort(&rows, "pss_bytes");

    if (cli->json)
        rows_print_object("processes", &rows, heading);
    else {
        printf("%s: %s PSS\n", record_get_string(heading, "name"), SIZE(library->sum.pss));
        table_print(cli, columns, &rows);
    }
    return 0;
}

static int print_ranking(const Cli *cli, const Ranking *ranking) {
    static const Column columns[] = {
        { "PSS", "pss_bytes", CELL_SIZE },
        { "RSS", "rss_bytes", CELL_SIZE },
        { "USS", "uss_bytes", CELL_SIZE },
        { "SWAP", "swap_bytes", CELL_SIZE },
        { "PROCS", "process_count", CELL_NUMBER },
        { "FILE", "name" },
        { 0 },
    };
    _cleanup_(record_list_done) RecordList rows = { 0 };

    int r = list_libraries(ranking, &rows);
    if (r < 0)
        return r;
    if (rows.n == 0 || !(cli->json || ranking->filter)) {
        list_print(cli, columns, &rows, "No process maps such a file.");
        return 0;
    }

    fputs(cli->json ? "[" : "", stdout);
    for (size_t i = 0; i < rows.n; i++) {
        if (i > 0)
            puts(cli->json ? "," : "");
        r = print_users(cli, &ranking->libraries[i], &rows.records[i]);
        if (r < 0)
            return r;
    }
    fputs(cli->json ? "]\n" : "", stdout);
    return 0;
}

static int run(Cli *cli, int argc, char *argv[]) {
    _cleanup_(ranking_done) Ranking ranking = { .filter = argc > 1 ? argv[1] : NULL };

    if (ranking.filter && startswith(ranking.filter, "--"))
        return command_usage(&command_librank);

    int r = survey_all(add_process, &ranking);
    if (r < 0)
        return r;
    r = group_uses(&ranking);
    if (r >= 0)
        r = print_ranking(cli, &ranking);
    return r < 0 ? log_error_errno(r, "Cannot rank the files: %m") : 0;
}

const Command command_librank = {
    .name = "librank",
    .arguments = "[TEXT]",
    .summary = "Rank libraries and other mapped files by their memory",
    .details = "PSS is what a file costs the system; RSS is what it would cost if nothing were shared.\n"
               "With TEXT, shows the processes that map each file whose path contains it.\n\n"
               "Examples:\n"
               "  memctl librank | head\n"
               "  memctl librank libQt\n"
               "  memctl librank --json | jq '.[0].processes[].name'\n",
    .reads = true,
    .max_arguments = 1,
    .run = run,
};
