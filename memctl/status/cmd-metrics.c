/* Prometheus's text format. What a daemon cannot tell is left out, never given as zero. */
#include <stdio.h>

#include "bus/overview.h"
#include "cli/live.h"
#include "formats/json.h"
#include "kernel/zram.h"
#include "status/app-size.h"

#define PREFIX "memwarden_"

typedef struct Exposition {
    bool json, any;
    /* Of the current family. Its heading comes with its first sample, so an empty one leaves no trace. */
    const char *name, *help;
    bool introduced;
} Exposition;

/* A family that is a field of the daemons' records. A table of them ends with a zeroed one. */
typedef struct Metric {
    const char *name, *key, *help;
} Metric;

static void family(Exposition *e, const char *name, const char *help) {
    e->name = name;
    e->help = help;
    e->introduced = false;
}

static void sample_text(Exposition *e, const Record *labels, const char *value) {
    if (e->json) {
        printf("%s{\"name\":\"" PREFIX "%s\",\"labels\":", e->any ? ",\n" : "", e->name);
        json_print_record(labels);
        printf(",\"value\":%s}", value);
        e->any = true;
        return;
    }

    if (!e->introduced)
        printf("# HELP " PREFIX "%s %s\n# TYPE " PREFIX "%s %s\n", e->name, e->help, e->name,
               endswith(e->name, "_total") ? "counter" : "gauge");
    e->introduced = true;

    printf(PREFIX "%s", e->name);
    for (size_t i = 0; i < labels->n; i++) {
        printf("%c%s=", i == 0 ? '{' : ',', labels->fields[i].key);
        /* A record's strings have no control characters, and then both formats quote alike. */
        json_print_string(labels->fields[i].string);
    }
    printf("%s %s\n", labels->n > 0 ? "}" : "", value);
}

/* label may be NULL. The value is in units of 1/scale. */
static void sample_scaled(Exposition *e, const char *label, const char *text, uint64_t value,
                          uint64_t scale) {
    _cleanup_(record_done) Record labels = { 0 };
    char number[2 * RECORD_NUMBER_MAX];

    if (label)
        record_set_string(&labels, label, text);
    if (scale == 1)
        snprintf(number, sizeof number, "%" PRIu64, value);
    else
        snprintf(number, sizeof number, "%.6f", (double) value / (double) scale);
    if (!labels.failed)
        sample_text(e, &labels, number);
}

static void sample(Exposition *e, const char *label, const char *text, uint64_t value) {
    sample_scaled(e, label, text, value, 1);
}

static void sample_field(Exposition *e, const Record *record, const char *key,
                         const char *const *label_keys) {
    _cleanup_(record_done) Record labels = { 0 };
    const RecordField *field = record_find(record, key);
    char number[RECORD_NUMBER_MAX];

    if (!field || (field->type == 't' && field->number == UINT64_MAX)) /* no limit */
        return;
    for (; label_keys && *label_keys; label_keys++) {
        const RecordField *label = record_find(record, *label_keys);
        if (label)
            record_set_string(&labels, label->key, record_field_text(label, number));
    }
    if (!labels.failed)
        sample_text(e, &labels, DECIMAL(field->number));
}

static void expose_status(Exposition *e, const Metric *metrics, const Record *status) {
    for (const Metric *m = metrics; m->name; m++) {
        family(e, m->name, m->help);
        sample_field(e, status, m->key, NULL);
    }
}

/* A target that is absent or unguarded has a record, and no figures. */
static void expose_processes(Exposition *e, const Metric *metrics, const RecordList *list,
                             const char *const *label_keys) {
    for (const Metric *m = metrics; m->name; m++) {
        family(e, m->name, m->help);
        for (size_t i = 0; i < list->n; i++)
            if (record_get_u64(&list->records[i], "pid") != 0 &&
                !streq(record_get_string(&list->records[i], "phase"), "unguarded"))
                sample_field(e, &list->records[i], m->key, label_keys);
    }
}

static void expose_kernel(Exposition *e, const Overview *o) {
    const MemInfo *m = &o->memory;

    family(e, "memory_bytes", "RAM by kind. The kinds overlap.");
    sample(e, "kind", "total", m->total);
    sample(e, "kind", "available", m->available);
    sample(e, "kind", "free", m->free);
    sample(e, "kind", "anon", m->anon);
    sample(e, "kind", "file", m->active_file + m->inactive_file);
    sample(e, "kind", "shmem", m->shmem);
    family(e, "swap_bytes", "Swap space, uncompressed.");
    sample(e, "kind", "total", m->swap_total);
    sample(e, "kind", "free", m->swap_free);
    if (!o->has_stall)
        return;
    family(e, "stall_seconds_total", "Time in which some or all tasks waited for memory.");
    sample_scaled(e, "kind", "some", o->stall.some.total, USEC_PER_SEC);
    sample_scaled(e, "kind", "full", o->stall.full.total, USEC_PER_SEC);
}

static int add_zram(const ZramDevice *device, void *userdata) {
    Record *row = record_list_add(userdata);

    record_set_string(row, "device", device->name);
    record_set_u64(row, "data", device->stat.original);
    record_set_u64(row, "ram", device->stat.used);
    record_set_u64(row, "saved", zram_saved(device));
    if (device->backing_device[0]) {
        record_set_u64(row, "on_disk", device->written_back);
        record_set_u64(row, "written", device->backing_writes);
    }
    return 0;
}

static void expose_zram(Exposition *e) {
    static const Metric metrics[] = {
        { "zram_data_bytes", "data", "What a zram device holds, uncompressed." },
        { "zram_ram_bytes", "ram", "The RAM that it takes." },
        { "zram_saved_bytes", "saved", "The RAM that it saves." },
        { "zram_written_back_bytes", "on_disk", "What it has on its backing device." },
        { "zram_backing_written_bytes_total", "written", "All that it has written to its backing device." },
    };
    _cleanup_(record_list_done) RecordList devices = { 0 };

    (void) zram_foreach(add_zram, &devices);
    FOREACH_ARRAY(m, metrics, ELEMENTSOF(metrics)) {
        family(e, m->name, m->help);
        FOREACH_ARRAY(device, devices.records, devices.n)
            sample_field(e, device, m->key, (const char *const[]){ "device", NULL });
    }
}

static void expose_kills_by_reason(Exposition *e, Cli *cli) {
    _cleanup_(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *reply = NULL;
    const char *reason;
    uint32_t count;

    if (client_try_property(cli, &service_lmkd, "KillsByReason", &reply, &error) < 0) {
        (void) client_explain(&service_lmkd, &error);
        return;
    }
    family(e, "kills_by_reason_total", "Kills since boot, by the rule that held.");
    while (sd_bus_message_read(reply, "{su}", &reason, &count) > 0)
        sample(e, "reason", reason, count);
}

static void expose_lmkd(Exposition *e, Cli *cli, const Record *status) {
    static const char *const levels[] = { "none", "low", "medium", "critical" };
    static const Metric metrics[] = {
        { "headroom_bytes", "Headroom", "What can be allocated before a kill." },
        { "kills_total", "KillCount", "Kills since boot." },
        { "kernel_kills_total", "KernelKillCount", "The kernel's own kills since boot." },
        { "dry_run", "DryRun", "Whether lmkd only observes." },
        { "dry_run_kills_total", "DryRunKillCount", "Kills that a dry run would have made since boot." },
        { 0 },
    };

    family(e, "pressure", "1 for the present level of pressure.");
    for (size_t i = 0; i < ELEMENTSOF(levels); i++)
        sample(e, "level", levels[i], streq(record_get_string(status, "Pressure"), levels[i]));
    expose_status(e, metrics, status);
    expose_kills_by_reason(e, cli);
}

static void expose_limiter(Exposition *e, const DaemonView *limiter) {
    static const Metric totals[] = {
        { "limiter_enabled", "enabled", "Whether memlimiterd applies limits." },
        { "limiter_apps", "processes", "Apps with a declared state." },
        { "limiter_frozen_apps", "frozen", "Apps that are frozen." },
        { "limiter_events_total", "events", "Times that an app has reached its limit." },
        { "writeback_daily_bytes", "writeback_daily_bytes", "What may be written back from zram in a day." },
        { "writeback_today_bytes", "writeback_today_bytes", "What has been, in the present day." },
        { "recompression_saved_bytes_total", "recompression_saved_bytes",
          "RAM that recompression has freed." },
        { 0 },
    };
    static const Metric each[] = {
        { "app_rss_bytes", "rss_bytes", "Resident memory of all of an app's processes." },
        { "app_swap_bytes", "swap_bytes", "Swapped memory of all of an app's processes." },
        { "app_limit_bytes", "high_bytes", "An app's memory.high." },
        { "app_score", "score", "An app's oom_score_adj." },
        { "app_frozen", "frozen", "Whether an app is frozen." },
        { 0 },
    };

    FOREACH_ARRAY(app, limiter->list.records, limiter->list.n)
        app_size_widen(app);
    expose_status(e, totals, &limiter->status);
    expose_processes(e, each, &limiter->list, (const char *const[]){ "name", "pid", "unit", NULL });
}

static void expose_pmgd(Exposition *e, const DaemonView *pmgd) {
    static const Metric each[] = {
        { "target_anon_bytes", "anon_bytes", "Anonymous memory of a guarded process." },
        { "target_anon_limit_bytes", "anon_limit_bytes", "The limit on its anonymous memory." },
        { "target_current_bytes", "current_bytes", "memory.current of a guarded process." },
        { "target_high_bytes", "high_bytes", "memory.high of a guarded process." },
        { "target_kills_left", "kills_left", "Kills that its target has left in this boot." },
        { 0 },
    };

    expose_processes(e, each, &pmgd->list, (const char *const[]){ "pid", "target_cmd", NULL });
}

static int run(Cli *cli, int argc, char *argv[]) {
    _cleanup_(overview_done) Overview overview = { 0 };
    Exposition e = { .json = cli->json };

    cli->call_timeout = LIVE_CALL_TIMEOUT;
    int r = overview_read(cli, &overview);
    if (r < 0)
        return r;
    overview_log_gaps(&overview);

    fputs(cli->json ? "[" : "", stdout);
    family(&e, "up", "Whether the daemon answers.");
    for (size_t i = 0; i < ELEMENTSOF(overview.daemons); i++)
        if (!overview.daemons[i].left_out)
            sample(&e, "daemon", overview.daemons[i].service->daemon, overview.daemons[i].running);
    expose_kernel(&e, &overview);
    expose_zram(&e);
    if (overview.lmkd.running)
        expose_lmkd(&e, cli, &overview.lmkd.status);
    expose_limiter(&e, &overview.limiter);
    expose_pmgd(&e, &overview.pmgd);
    fputs(cli->json ? "]\n" : "", stdout);
    return 0;
}

const Command command_metrics = {
    .name = "metrics",
    .summary = "Print memory, pressure, kills and apps for Prometheus",
    .details = "Anyone may read the totals. Apps and targets need root or the group memwarden.\n\n"
               "Examples:\n"
               "  memctl metrics | grep kills\n"
               "  memctl metrics >memwarden.tmp && mv memwarden.tmp memwarden.prom\n",
    .reads = true,
    .run = run,
};
