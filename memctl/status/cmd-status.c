#include <stdio.h>

#include "base/constants.h"
#include "bus/client.h"
#include "formats/format.h"
#include "formats/json.h"
#include "kernel/sysmem.h"
#include "output/rows.h"

static const struct {
    const char *property, *key;
} renamed[] = {
    { "Version", "version" },
    { "Pressure", "pressure" },
    { "Strategy", "strategy" },
    { "EventSource", "event_source" },
    { "EventSourceReason", "event_source_reason" },
    { "KillCount", "kill_count" },
    { "DryRun", "dry_run" },
};

static void describe_daemon(Cli *cli, const Service *service, Record *ret) {
    _cleanup_(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;
    _cleanup_(record_done) Record properties = { 0 };

    bool running = client_try_properties(cli, service, &properties, &error) >= 0;
    record_set_bool(ret, "running", running);
    if (!running && !error_means_absent(&error))
        record_set_string(ret, "error", error.message ?: error.name);
    else if (!running && service_is_left_out(service))
        record_set_bool(ret, "left_out", true);

    for (size_t i = 0; i < ELEMENTSOF(renamed); i++) {
        const RecordField *found = record_find(&properties, renamed[i].property);
        RecordField field = found ? *found : (RecordField){ 0 };

        field.key = (char *) renamed[i].key;
        record_merge(ret, &(Record){ .fields = &field, .n = found ? 1 : 0 });
    }
}

/* Listing takes privilege. Without it the counts are left out. */
static void count_targets(Cli *cli, Record *pmgd) {
    _cleanup_(record_list_done) RecordList list = { 0 };
    uint32_t guarded = 0, failing = 0;

    if (client_try_list(cli, &service_pmgd, "ListTargets", &list, NULL) < 0)
        return;
    for (size_t i = 0; i < list.n; i++) {
        guarded += record_get_u64(&list.records[i], "pid") != 0;
        failing += record_get_string(&list.records[i], "last_error")[0] != 0;
    }
    record_set_u32(pmgd, "processes", guarded);
    record_set_u32(pmgd, "errors", failing);
}

static void print_memory(const Record *memory) {
    if (!record_find(memory, "total_bytes")) {
        printf("%-12s unknown\n", "memory");
        return;
    }
    printf("%-12s %s of %s available", "memory", SIZE(record_get_u64(memory, "available_bytes")),
           SIZE(record_get_u64(memory, "total_bytes")));
    if (record_get_u64(memory, "swap_total_bytes") > 0)
        printf(", %s of %s swap free\n", SIZE(record_get_u64(memory, "swap_free_bytes")),
               SIZE(record_get_u64(memory, "swap_total_bytes")));
    else
        puts(", no swap");
}

static bool print_heading(const Cli *cli, const Service *service, const Record *daemon) {
    bool running = record_get_u64(daemon, "running");
    const char *error = record_get_string(daemon, "error");

    if (record_get_u64(daemon, "left_out")) {
        printf("%-12s not installed\n", service->daemon);
        return false;
    }
    printf("%-12s %s%s%s%s", service->daemon,
           PAINT(cli->color, running ? ANSI_GREEN : ANSI_RED,
                 running    ? "running"
                 : error[0] ? error
                            : "not running"),
           !running                            ? "\n"
           : record_get_u64(daemon, "dry_run") ? " dry"
                                               : "");
    return running;
}

static void print_status(const Cli *cli, const Record *memory, const Record *lmkd, const Record *pmgd,
                         const Record *limiter) {
    print_memory(memory);

    if (print_heading(cli, &service_lmkd, lmkd))
        printf(", pressure %s, kills %" PRIu64 ", strategy %s\n%-12s events from %s: %s\n",
               record_get_string(lmkd, "pressure"), record_get_u64(lmkd, "kill_count"),
               record_get_string(lmkd, "strategy"), "", record_get_string(lmkd, "event_source"),
               record_get_string(lmkd, "event_source_reason"));

    if (print_heading(cli, &service_pmgd, pmgd)) {
        if (record_find(pmgd, "processes"))
            printf(", processes %" PRIu64, record_get_u64(pmgd, "processes"));
        puts(record_get_u64(pmgd, "errors") > 0 ? ", with errors: see 'memctl targets'" : "");
    }

    if (print_heading(cli, &service_limiter, limiter)) {
        if (record_find(limiter, "processes"))
            printf(", processes %" PRIu64, record_get_u64(limiter, "processes"));
        if (record_find(limiter, "enabled") && !record_get_u64(limiter, "enabled"))
            printf(", disabled: %s", record_get_string(limiter, "disabled_reason"));
        putchar('\n');
        if (record_get_u64(limiter, "enabled") && record_get_u64(limiter, "under_min_uid") > 0)
            printf("%-12s %" PRIu64 " of them only get a score, being under min_uid=%" PRIu64
                   "\n%-12s lower that in " MEMWARDEN_CONFIG_DIR "/memlimiterd.conf, and reload\n",
                   "", record_get_u64(limiter, "under_min_uid"), record_get_u64(limiter, "min_uid"), "");
    }
}

static int run(Cli *cli, int argc, char *argv[]) {
    _cleanup_(record_done) Record memory = { 0 }, lmkd = { 0 }, pmgd = { 0 }, limiter = { 0 };
    const struct {
        const char *name;
        const Record *record;
    } parts[] = { { "memory", &memory }, { "lmkd", &lmkd }, { "pmgd", &pmgd }, { "memlimiterd", &limiter } };
    MemInfo info;

    int r = meminfo_read(&info);
    if (r < 0)
        log_warning_errno(r, "Cannot read /proc/meminfo: %m");
    else
        row_set_memory(&memory, &info);
    describe_daemon(cli, &service_lmkd, &lmkd);
    describe_daemon(cli, &service_pmgd, &pmgd);
    describe_daemon(cli, &service_limiter, &limiter);
    if (record_get_u64(&pmgd, "running"))
        count_targets(cli, &pmgd);
    if (record_get_u64(&limiter, "running"))
        (void) client_try_record(cli, &service_limiter, "GetStatus", &limiter, NULL);

    if (!cli->json) {
        print_status(cli, &memory, &lmkd, &pmgd, &limiter);
        return 0;
    }
    for (size_t i = 0; i < ELEMENTSOF(parts); i++) {
        printf("%c\"%s\":", i == 0 ? '{' : ',', parts[i].name);
        json_print_record(parts[i].record);
    }
    puts("}");
    return 0;
}

const Command command_status = {
    .name = "status",
    .summary = "Show the memory and the daemons at a glance",
    .details = "Examples:\n"
               "  memctl status\n"
               "  memctl status --json | jq -r .lmkd.pressure\n",
    .reads = true,
    .run = run,
};
