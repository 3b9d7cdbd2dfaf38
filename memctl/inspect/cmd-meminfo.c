/* The overview: all of RAM by use and the processes by importance, or one process by kind of mapping. */
#include "base/constants.h"
#include "base/fileio.h"
#include "base/parse.h"
#include "formats/format.h"
#include "formats/json.h"
#include "inspect/gpu.h"
#include "inspect/survey.h"
#include "kernel/zram.h"
#include "output/rows.h"
#include "output/table.h"

/* The bands follow the scores of memlimiterd's states. */
static const struct {
    const char *name;
    int min_score;
} classes[] = {
    { "system", SCORE_MIN }, { "foreground", 0 }, { "visible", 100 },  { "perceptible", SCORE_PERCEPTIBLE },
    { "service", 300 },      { "home", 600 },     { "previous", 700 }, { "cached", 900 },
};

static const char *const kind_names[MAPPING_KINDS] = {
    [MAPPING_HEAP] = "heap",         [MAPPING_STACK] = "stack",
    [MAPPING_LIBRARY] = "libraries", [MAPPING_SHARED_MEMORY] = "shared memory",
    [MAPPING_DEVICE] = "devices",    [MAPPING_OTHER] = "other",
};

typedef struct System {
    MemInfo memory;
    uint64_t vmalloc, percpu, hugetlb, zram;
    Footprint all, by_class[ELEMENTSOF(classes)];
    uint32_t processes[ELEMENTSOF(classes)];
    GpuUsage gpu;
    RecordList gpu_processes;
    bool incomplete; /* some processes could not be read */
} System;

static void system_done(System *system) {
    gpu_usage_done(&system->gpu);
    record_list_done(&system->gpu_processes);
}

typedef struct Part {
    const char *key, *title;
    uint64_t bytes;
    bool optional; /* people are not shown it when it is 0 */
} Part;

static int add_process(const SurveyedProcess *process, void *userdata) {
    size_t class = ELEMENTSOF(classes) - 1;
    System *system = userdata;
    Footprint footprint;

    int r = surveyed_process_read_footprint(process, &footprint);
    if (r < 0)
        return r;

    while (class > 0 && process->score < classes[class].min_score)
        class -= 1;
    footprint_add(&system->by_class[class], &footprint);
    footprint_add(&system->all, &footprint);
    system->processes[class]++;

    (void) gpu_usage_add_process(&system->gpu, process->pid);
    if (system->gpu.latest.clients > 0) {
        Record *row = record_list_add(&system->gpu_processes);

        surveyed_process_describe(process, row);
        gpu_sizes_describe(&system->gpu.latest, row);
    }
    return 0;
}

static int add_zram(const ZramDevice *device, void *userdata) {
    ((System *) userdata)->zram += device->stat.used;
    return 0;
}

static int system_read(System *system) {
    static const KernelField fields[] = {
        { "VmallocUsed", offsetof(System, vmalloc) },
        { "Percpu", offsetof(System, percpu) },
        { "Hugetlb", offsetof(System, hugetlb) },
    };
    char text[4096];

    int r = survey_all(add_process, system);
    if (r < 0)
        return r;
    system->incomplete = r > 0;

    r = (int) read_file_into("/proc/meminfo", text, sizeof text);
    if (r >= 0)
        r = meminfo_parse(text, &system->memory);
    if (r >= 0)
        r = parse_kernel_fields(text, fields, ELEMENTSOF(fields), system);
    if (r < 0)
        return log_error_errno(r, "Cannot read /proc/meminfo: %m");

    r = zram_foreach(add_zram, system);
    return r < 0 ? log_error_errno(r, "Cannot read the zram devices: %m") : 0;
}

static void print_part(const Cli *cli, const Part *part, uint64_t total) {
    if (cli->json)
        printf("\"%s\":%" PRIu64 ",", part->key, part->bytes);
    else if (part->bytes > 0 || !part->optional)
        printf("%6s %3.0f%%  %s\n", SIZE(part->bytes), 100.0 * (double) part->bytes / (double) total,
               part->title);
}

/* Each page is in one part: what processes map is taken out of the cache and of shared memory. */
static void print_parts(const Cli *cli, const System *s) {
    const MemInfo *m = &s->memory;
    /* Most architectures take kernel stacks from vmalloc. */
    uint64_t kernel = m->slab_unreclaimable + m->page_tables + s->percpu + MAX(s->vmalloc, m->kernel_stack);
    const Part parts[] = {
        { "processes_bytes", "processes (PSS)", s->all.pss },
        { "unreadable_bytes", "anonymous memory of processes that you may not look at",
          s->incomplete ? saturating_sub(m->anon, s->all.pss_anon) : 0, .optional = true },
        { "shared_memory_bytes", "other shared memory and tmpfs",
          saturating_sub(m->shmem, s->all.pss_shmem) },
        { "zram_bytes", "zram", s->zram },
        { "zswap_bytes", "zswap", m->zswap, .optional = true },
        { "hugetlb_bytes", "reserved huge pages", s->hugetlb, .optional = true },
        { "kernel_bytes", "kernel", kernel },
        { "kernel_cache_bytes", "kernel caches", m->slab_reclaimable },
        { "cache_bytes", "other file cache",
          saturating_sub(m->buffers + m->cached, m->shmem + s->all.pss_file) },
        { "free_bytes", "free", m->free },
    };
    Part rest = { "unaccounted_bytes", "unaccounted", m->total };

    for (size_t i = 0; i < ELEMENTSOF(parts); i++) {
        print_part(cli, &parts[i], m->total);
        rest.bytes = saturating_sub(rest.bytes, parts[i].bytes);
    }
    print_part(cli, &rest, m->total);
}

static int list_classes(const System *system, RecordList *rows) {
    for (size_t i = 0; i < ELEMENTSOF(classes); i++) {
        Record *row = record_list_add(rows);

        record_set_string(row, "class", classes[i].name);
        record_set_i32(row, "min_score", classes[i].min_score);
        record_set_i32(row, "max_score",
                       i + 1 < ELEMENTSOF(classes) ? classes[i + 1].min_score - 1 : SCORE_MAX);
        record_set_u32(row, "processes", system->processes[i]);
        row_set_footprint(row, &system->by_class[i]);
    }
    return rows_check(rows);
}

static int show_system(const Cli *cli) {
    static const Column gpu_columns[] = {
        { "PID", "pid", CELL_NUMBER },
        { "NAME", "name", CELL_TEXT, 16 },
        { "GPU", "gpu_bytes", CELL_SIZE },
        { "IN-RAM", "gpu_ram_bytes", CELL_SIZE },
        { 0 },
    };
    static const Column columns[] = {
        { "CLASS", "class" },
        { "FROM", "min_score", CELL_NUMBER },
        { "TO", "max_score", CELL_NUMBER },
        { "PROCS", "processes", CELL_NUMBER },
        { "PSS", "pss_bytes", CELL_SIZE },
        { "USS", "uss_bytes", CELL_SIZE },
        { "SWAP-PSS", "swap_pss_bytes", CELL_SIZE },
        { 0 },
    };
    _cleanup_(record_list_done) RecordList rows = { 0 };
    _cleanup_(record_done) Record gpu = { 0 }, totals = { 0 };
    _cleanup_(system_done) System system = { 0 };
    const MemInfo *m = &system.memory;

    int r = system_read(&system);
    if (r >= 0)
        r = list_classes(&system, &rows);
    if (r < 0)
        return r;
    rows_sort(&system.gpu_processes, "gpu_bytes");

    if (cli->json) {
        putchar('{');
        rows_print_member("classes", &rows);
        rows_print_member("gpu_processes", &system.gpu_processes);
        gpu_sizes_describe(&system.gpu.all, &gpu);
        json_print_fields(&gpu);
        putchar(',');
        print_parts(cli, &system);
        row_set_memory(&totals, m);
        json_print_fields(&totals);
        puts("}");
        return 0;
    }

    printf("%s of RAM, %s available; ", SIZE(m->total), SIZE(m->available));
    if (m->swap_total > 0)
        printf("%s of swap, %s used\n\n", SIZE(m->swap_total), SIZE(m->swap_total - m->swap_free));
    else
        puts("no swap\n");
    print_parts(cli, &system);
    putchar('\n');
    table_print(cli, columns, &rows);
    gpu_sizes_print(&system.gpu.all);
    if (system.gpu_processes.n > 0)
        table_print(cli, gpu_columns, &system.gpu_processes);
    return 0;
}

typedef struct Breakdown {
    SurveyedProcess process;
    Footprint all, by_kind[MAPPING_KINDS];
} Breakdown;

static int add_mapping(const Mapping *mapping, void *userdata) {
    Breakdown *breakdown = userdata;

    footprint_add(&breakdown->by_kind[mapping_kind(mapping)], &mapping->footprint);
    footprint_add(&breakdown->all, &mapping->footprint);
    return 0;
}

static int break_down(const SurveyedProcess *process, void *userdata) {
    ((Breakdown *) userdata)->process = *process;
    return smaps_foreach(process->thread, add_mapping, userdata);
}

static int show_process(const Cli *cli, const char *pid) {
    static const Column columns[] = {
        { "KIND", "kind" },
        { "PSS", "pss_bytes", CELL_SIZE },
        { "PRIVATE-DIRTY", "private_dirty_bytes", CELL_SIZE },
        { "PRIVATE-CLEAN", "private_clean_bytes", CELL_SIZE },
        { "SWAP-PSS", "swap_pss_bytes", CELL_SIZE },
        { "RSS", "rss_bytes", CELL_SIZE },
        { 0 },
    };
    _cleanup_(record_list_done) RecordList rows = { 0 };
    _cleanup_(gpu_usage_done) GpuUsage gpu = { 0 };
    Breakdown breakdown = { 0 };
    const SurveyedProcess *process = &breakdown.process;

    int r = survey_one(pid, break_down, &breakdown);
    if (r < 0)
        return r;

    (void) gpu_usage_add_process(&gpu, process->pid);

    /* After the kinds comes their sum: the table's last row, or in JSON the process itself. */
    for (size_t kind = 0; kind <= MAPPING_KINDS; kind++) {
        bool sum = kind == MAPPING_KINDS;
        Record *row = record_list_add(&rows);

        if (sum && cli->json) {
            surveyed_process_describe(process, row);
            gpu_sizes_describe(&gpu.all, row);
        } else
            record_set_string(row, "kind", sum ? "total" : kind_names[kind]);
        row_set_footprint_in_full(row, sum ? &breakdown.all : &breakdown.by_kind[kind]);
    }
    r = rows_check(&rows);
    if (r < 0)
        return r;

    if (cli->json) {
        rows_print_object("kinds", &(RecordList){ rows.records, MAPPING_KINDS },
                          &rows.records[MAPPING_KINDS]);
        putchar('\n');
    } else {
        printf("%s (%d), uid %u, score %d\n\n", process->name, process->pid, process->uid, process->score);
        table_print(cli, columns, &rows);
        gpu_sizes_print(&gpu.all);
    }
    return 0;
}

static int run(Cli *cli, int argc, char *argv[]) {
    return argc > 1 ? show_process(cli, argv[1]) : show_system(cli);
}

const Command command_meminfo = {
    .name = "meminfo",
    .arguments = "[PID]",
    .summary = "Show where the system's memory is, or one process's",
    .details = "The system: all of RAM by use, then the processes by their score, FROM and TO.\n"
               "A process: its memory by kind of mapping.\n\n"
               "'kernel' is unreclaimable slab, page tables, vmalloc, stacks and per-CPU data, and 'kernel\n"
               "caches' is reclaimable slab. Shared memory and files count with the processes that map\n"
               "them. 'unaccounted' is pages that drivers take directly, unmapped swap cache, and free\n"
               "pages on per-CPU lists. GPU memory that is in RAM is part of those lines already.\n\n"
               "Examples:\n"
               "  memctl meminfo\n"
               "  memctl meminfo $(pidof player)\n"
               "  memctl meminfo --json | jq .unaccounted_bytes\n",
    .reads = true,
    .max_arguments = 1,
    .run = run,
};
