/* How much of its memory an app touches, interval by interval. */
#include "bus/systemd.h"
#include "cli/arguments.h"
#include "cli/live.h"
#include "formats/format.h"
#include "formats/json.h"
#include "inspect/survey.h"
#include "inspect/working-set.h"
#include "output/rows.h"
#include "output/table.h"

#define LINE "%-8s %11s %8s %5s\n"

typedef struct Wss {
    Cli *cli;
    usec_t interval, began;
    int64_t count, done; /* a count of 0 is no end */
    bool by_mapping;
    SurveyedProcess process;
    WorkingSetMeter meter;
} Wss;

static void print_interval(const Wss *w, const Record *record, const RecordList *mappings) {
    static const Column columns[] = {
        { "PID", "pid", CELL_NUMBER },
        { "START", "start" },
        { "TOUCHED", "working_set_bytes", CELL_SIZE },
        { "RSS", "rss_bytes", CELL_SIZE },
        { "OBJECT", "name" },
        { 0 },
    };

    if (w->cli->json) {
        fputs(w->done > 0 ? ",\n" : "[", stdout);
        if (w->by_mapping)
            rows_print_object("mappings", mappings, record);
        else
            json_print_record(record);
        return;
    }

    if (w->done == 0 || w->by_mapping)
        printf(LINE, "TIME", "WORKING-SET", "RSS", "PROCS");
    printf(LINE, TIME(record_get_u64(record, "realtime_usec")),
           SIZE(record_get_u64(record, "working_set_bytes")), SIZE(record_get_u64(record, "rss_bytes")),
           DECIMAL(record_get_u64(record, "processes")));
    if (w->by_mapping) {
        putchar('\n');
        table_print(w->cli, columns, mappings);
        putchar('\n');
    }
}

static int end_interval(Wss *w) {
    _cleanup_(record_list_done) RecordList mappings = { 0 };
    _cleanup_(record_done) Record record = { 0 };

    surveyed_process_describe(&w->process, &record);
    record_set_u64(&record, "realtime_usec", clock_usec(CLOCK_REALTIME));
    record_set_u64(&record, "interval_usec", now_usec() - w->began);

    int r = working_set_meter_read(&w->meter, &record, w->by_mapping ? &mappings : NULL);
    if (r < 0)
        return r;
    print_interval(w, &record, &mappings);
    fflush(stdout);
    w->done++;
    return 0;
}

static int on_tick(sd_event_source *timer, usec_t now, void *userdata) {
    Wss *w = userdata;

    int r = w->began > 0 ? end_interval(w) : 0;
    if (r >= 0 && w->count > 0 && w->done == w->count)
        return sd_event_exit(sd_event_source_get_event(timer), 0);
    if (r >= 0)
        r = working_set_meter_begin(&w->meter);
    if (r == -ESRCH)
        log_full(w->done > 0 ? LOG_NOTICE : LOG_ERR, "'%s' (%d) has exited.", w->process.name,
                 w->process.pid);
    if (r < 0)
        return sd_event_exit(sd_event_source_get_event(timer), r == -ESRCH && w->done > 0 ? 0 : r);

    w->began = now_usec();
    return timer_move(timer, w->began + w->interval);
}

static int keep_process(const SurveyedProcess *process, void *userdata) {
    *(SurveyedProcess *) userdata = *process;
    return 0;
}

static int find_app(Wss *w, const char *pid_or_unit) {
    int r = resolve_process(w->cli, pid_or_unit, &w->meter.pid);
    if (r >= 0)
        r = survey_one(DECIMAL(w->meter.pid), keep_process, &w->process);
    if (r < 0 || names_a_pid(pid_or_unit))
        return r;

    r = proc_read_cgroup(w->meter.pid, w->meter.cgroup, sizeof w->meter.cgroup);
    if (r < 0)
        return log_error_errno(r, "Cannot find the cgroup of %s: %m", pid_or_unit);
    cgroup_trim_to_unit(w->meter.cgroup);
    return 0;
}

static int run(Cli *cli, int argc, char *argv[]) {
    Wss w = { .cli = cli, .interval = USEC_PER_SEC, .count = !isatty(STDOUT_FILENO) };
    const Option options[] = {
        { "interval", .seconds = &w.interval },
        { "count", .number = &w.count, "count", 1, INT32_MAX },
        { "mappings", .given = &w.by_mapping },
        { 0 },
    };
    _cleanup_(sd_event_unrefp) sd_event *event = NULL;
    int r;

    int first = options_parse(options, argc, argv);
    if (first < 0)
        return first;
    if (argc - first != 1)
        return command_usage(&command_wss);
    if ((r = find_app(&w, argv[first])) < 0 || (r = live_new(on_tick, &w, &event, NULL)) < 0)
        return r;

    r = sd_event_loop(event);
    if (cli->json && (w.done > 0 || r >= 0))
        puts(w.done > 0 ? "]" : "[]");
    working_set_meter_done(&w.meter);
    return r;
}

const Command command_wss = {
    .name = "wss",
    .arguments = "PID|UNIT [--interval SECONDS] [--count N] [--mappings]",
    .summary = "Show how much of its memory an app really touches",
    .details = "A unit stands for all of its processes, and a page that they share counts once.\n\n"
               "  --interval SECONDS   The time that each line covers (1)\n"
               "  --count N            Stop after so many lines; into a pipe, the default is 1\n"
               "  --mappings           Also list the mappings that were touched\n\n"
               "Examples:\n"
               "  memctl wss player.service --interval 10\n"
               "  memctl wss 4242 --count 3 --json | jq '.[].working_set_bytes'\n",
    .reads = true,
    .min_arguments = 1,
    .max_arguments = ANY_ARGUMENTS,
    .run = run,
};
