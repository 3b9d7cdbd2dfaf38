/* What each zram device holds, and what that costs. */
#include "bus/client.h"
#include "formats/format.h"
#include "kernel/zram.h"
#include "output/table.h"

static int add_device(const ZramDevice *device, void *userdata) {
    Record *row = record_list_add(userdata);

    record_set_string(row, "name", device->name);
    record_set_string(row, "algorithm", device->algorithm);
    record_set_u64(row, "size_bytes", device->capacity);
    record_set_u64(row, "data_bytes", device->stat.original);
    record_set_u64(row, "compressed_bytes", device->stat.compressed);
    record_set_u64(row, "ram_bytes", device->stat.used);
    record_set_u64(row, "ram_peak_bytes", device->peak);
    record_set_u64(row, "same_filled_bytes", device->same_filled);
    record_set_u64(row, "incompressible_bytes", device->incompressible);
    record_set_u64(row, "saved_bytes", zram_saved(device));
    if (device->stat.limit > 0)
        record_set_u64(row, "ram_limit_bytes", device->stat.limit);
    if (device->backing_device[0]) {
        record_set_string(row, "backing_device", device->backing_device);
        record_set_u64(row, "written_back_bytes", device->written_back);
        record_set_u64(row, "backing_read_bytes", device->backing_reads);
        record_set_u64(row, "backing_written_bytes", device->backing_writes);
    }
    if (device->stat.used > 0)
        record_set_u64(row, "ratio_percent", zram_ratio_percent(device));
    return row->failed ? -ENOMEM : 0;
}

static int compare_names(const void *a, const void *b) {
    return strverscmp(record_get_string(a, "name"), record_get_string(b, "name"));
}

/* The budget is one for all devices. Returns whether there is one that it applies to, and memlimiterd has
 * told it. */
static bool add_budget(Cli *cli, RecordList *rows, Record *ret_status) {
    _cleanup_(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;
    bool asked = false;

    FOREACH_ARRAY(row, rows->records, rows->n) {
        if (!record_find(row, "backing_device"))
            continue;
        if (!asked && client_try_record(cli, &service_limiter, "GetStatus", ret_status, &error) < 0)
            return false;
        asked = true;
        record_set_u64(row, "writeback_daily_bytes", record_get_u64(ret_status, "writeback_daily_bytes"));
        record_set_u64(row, "writeback_today_bytes", record_get_u64(ret_status, "writeback_today_bytes"));
    }
    return asked;
}

static void print_budget(const Record *status) {
    const char *error = record_get_string(status, "writeback_error");

    printf("\nmemlimiterd has written %s of its %s a day.\n",
           SIZE(record_get_u64(status, "writeback_today_bytes")),
           SIZE(record_get_u64(status, "writeback_daily_bytes")));
    if (error[0])
        printf("Its last writeback failed: %s.\n", error);
}

static int run(Cli *cli, int argc, char *argv[]) {
    static const Column columns[] = {
        { "DEVICE", "name" },
        { "ALGORITHM", "algorithm" },
        { "SIZE", "size_bytes", CELL_SIZE },
        { "DATA", "data_bytes", CELL_SIZE },
        { "PACKED", "compressed_bytes", CELL_SIZE },
        { "RAM", "ram_bytes", CELL_SIZE },
        { "RATIO", "ratio_percent", CELL_HUNDREDTHS },
        { "SAVED", "saved_bytes", CELL_SIZE },
        { "PEAK", "ram_peak_bytes", CELL_SIZE },
        { "LIMIT", "ram_limit_bytes", CELL_SIZE },
        { "ON-DISK", "written_back_bytes", CELL_SIZE },
        { "WRITTEN", "backing_written_bytes", CELL_SIZE },
        { "BACKING", "backing_device" },
        { 0 },
    };
    _cleanup_(record_list_done) RecordList rows = { 0 };
    _cleanup_(record_done) Record limiter = { 0 };

    int r = zram_foreach(add_device, &rows);
    if (r < 0)
        return log_error_errno(r, "Cannot read the zram devices: %m");
    record_list_sort(&rows, compare_names);

    bool has_budget = add_budget(cli, &rows, &limiter);
    list_print(cli, columns, &rows, "No zram device is set up.");
    if (has_budget && !cli->json)
        print_budget(&limiter);
    return 0;
}

const Command command_zram = {
    .name = "zram",
    .summary = "Show what compressed swap holds, and what it costs",
    .details = "DATA is what was stored and PACKED its compressed size. RAM is the real cost, with the\n"
               "allocator's waste. RATIO is DATA to RAM, leaving out what was written back (ON-DISK).\n"
               "SAVED is DATA less RAM. WRITTEN is all that has gone to the backing device.\n\n"
               "Examples:\n"
               "  memctl zram\n"
               "  memctl zram --json | jq '.[0].ratio_percent / 100'\n",
    .reads = true,
    .run = run,
};
