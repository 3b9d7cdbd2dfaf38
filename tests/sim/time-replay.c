/* Prints how long the replay of an hour's recording takes, for a device with 100 apps of three processes
 * each. A tenth of them change their size from one scan to the next. At rest lmkd looks every 2 s. In a
 * shortage it looks ten times a second, scans once a second, and ranks the apps at every look. */
#include <err.h>

#include "config/load.h"
#include "formats/recording-file.h"
#include "policy/usage/derive.h"
#include "recording/recorder.h"
#include "replay/replay.h"

#define APPS 100
#define PROCESSES (3 * APPS)
#define TOTAL (4 * GIB)
#define HOUR (3600 * USEC_PER_SEC)

static UsageTable table, before;
static Recorder recorder;
static Apps apps;

static void scan(usec_t now, unsigned number) {
    usage_table_copy(&before, &table);
    table.time = now;
    table.total = TOTAL;
    table.margins = params_margins(&params_default, TOTAL);
    table.n_cgroups = APPS;
    table.n_processes = PROCESSES;
    for (int32_t i = 0; i < PROCESSES; i++) {
        ProcessUsage *p = &table.processes[i];

        if (number == 0) {
            table.cgroups[i / 3] = (CgroupUsage){ .id = (uint64_t) i, .ownable = true };
            *p = (ProcessUsage){ 100 + i, i % 3 == 0 ? 1 : 100 + i - i % 3, .cgroup = i / 3,
                                 .anon = 10 * MIB };
        }
        p->before = number == 0 ? NO_INDEX : i;
        table.cgroups[i / 3].before = number == 0 ? NO_INDEX : i / 3;
        if ((unsigned) i % 10 == number % 10)
            p->anon = 10 * MIB + number % 7 * 64 * KIB;
    }
    usage_table_link(&table);
    usage_table_derive(&table, &before, &params_default);
}

static void record_hour(FILE *f, usec_t interval, uint64_t available) {
    Policy policy = { &params_default };
    uint64_t position = RECORDING_FROM_NOW;
    unsigned scans = 0;

    if (recorder_init(&recorder, 0) < 0 || usage_table_init(&table) < 0 || usage_table_init(&before) < 0 ||
        apps_init(&apps) < 0 || settings_resolve(&policy.settings, &(KeyValues){ 0 }, &(Problem){ 0 }) < 0)
        errx(EXIT_FAILURE, "cannot set up the policy");

    recording_write_header(f);
    for (usec_t now = USEC_PER_SEC; now <= HOUR; now += interval) {
        const PolicySnapshot snapshot = {
            { now, .page_size = 4 * KIB,
              .memory = { TOTAL, available, available, .anon = TOTAL - available } },
            &table,
        };
        _cleanup_free_ uint8_t *frames = NULL;
        size_t size;

        if (now - table.time >= USEC_PER_SEC)
            scan(now, scans++);
        (void) recorder_decide(&recorder, &policy, &snapshot, &apps);
        if (recorder_read(&recorder, &position, &frames, &size) < 0 || fwrite(frames, size, 1, f) != 1)
            errx(EXIT_FAILURE, "cannot copy the frames");
    }
}

static void measure(const char *name, usec_t interval, uint64_t available) {
    _cleanup_(replay_done) Replay replay = { 0 };
    _cleanup_free_ char *data = NULL;
    Problem problem = { 0 };
    size_t size;

    FILE *f = open_memstream(&data, &size);
    if (!f)
        err(EXIT_FAILURE, "cannot record");
    record_hour(f, interval, available);
    (void) fclose(f);

    usec_t start = now_usec();
    if (replay_run(&(ReplayRequest){ name, data, size }, &replay, &problem) < 0)
        errx(EXIT_FAILURE, "%s", problem.text);
    printf("%s: %" PRIu64 " looks in %" PRIu64 " KiB, replayed in %" PRIu64 " ms\n", name,
           record_get_u64(&replay.summary, "looks"), (uint64_t) (size / KIB),
           (now_usec() - start) / USEC_PER_MSEC);
}

int main(void) {
    measure("at rest", 2 * USEC_PER_SEC, GIB);
    measure("in a shortage", 100 * USEC_PER_MSEC, 90 * MIB);
    return 0;
}
