/* The moments worth tracing are those in which the bus is slow, so once recording has begun nothing here
 * waits for a daemon. */
#include <fcntl.h>
#include <stdio.h>

#include "bus/events.h"
#include "bus/overview.h"
#include "cli/arguments.h"
#include "cli/live.h"
#include "record/timeline.h"

/* Several samples in each of lmkd's one-second windows. */
#define DEFAULT_INTERVAL (200 * USEC_PER_MSEC)
/* There may be a thousand apps, at two files each. */
#define APP_INTERVAL USEC_PER_SEC

typedef struct Counts {
    usec_t time;
    bool has_stall, has_vmstat;
    PressureStall stall;
    VmStat vmstat;
} Counts;

typedef struct Trace {
    Cli *cli;
    Timeline timeline;
    bool as_array;
    usec_t interval, duration, apps_sampled;
    Counts last;
    sd_bus_slot *headroom_call;
} Trace;

static void sample_memory(Trace *trace) {
    _cleanup_(record_done) Record values = { 0 };
    MemInfo m;

    if (meminfo_read(&m) < 0)
        return;
    record_set_u64(&values, "available_bytes", m.available);
    record_set_u64(&values, "free_bytes", m.free);
    record_set_u64(&values, "anon_bytes", m.anon);
    record_set_u64(&values, "file_bytes", m.active_file + m.inactive_file);
    record_set_u64(&values, "shmem_bytes", m.shmem);
    record_set_u64(&values, "swap_used_bytes", saturating_sub(m.swap_total, m.swap_free));
    timeline_add_counters(&trace->timeline, "Memory", &values);
}

static void counts_read(Counts *ret) {
    ret->time = now_usec();
    ret->has_stall = system_stall_read(&ret->stall) >= 0;
    ret->has_vmstat = vmstat_read(&ret->vmstat) >= 0;
}

static void sample_rates(Trace *trace) {
    _cleanup_(record_done) Record stall = { 0 }, reclaim = { 0 };
    Counts then = trace->last, *now = &trace->last;

    counts_read(now);
    usec_t span = MAX(now->time - then.time, (usec_t) 1);
#define RATE(field, scale) (saturating_sub(now->field, then.field) * (scale) / span)
    if (now->has_stall && then.has_stall) {
        record_set_u64(&stall, "some_percent", MIN(RATE(stall.some.total, 100), UINT64_C(100)));
        record_set_u64(&stall, "full_percent", MIN(RATE(stall.full.total, 100), UINT64_C(100)));
        timeline_add_counters(&trace->timeline, "Stall", &stall);
    }
    if (now->has_vmstat && then.has_vmstat) {
        record_set_u64(&reclaim, "refaults_file", RATE(vmstat.refaults, USEC_PER_SEC));
        record_set_u64(&reclaim, "refaults_anon", RATE(vmstat.refaults_anon, USEC_PER_SEC));
        record_set_u64(&reclaim, "scan_kswapd", RATE(vmstat.scan_kswapd, USEC_PER_SEC));
        record_set_u64(&reclaim, "scan_direct", RATE(vmstat.scan_direct, USEC_PER_SEC));
        timeline_add_counters(&trace->timeline, "Pages per second", &reclaim);
    }
#undef RATE
}

static int on_headroom(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    _cleanup_(record_done) Record values = { 0 };
    Trace *trace = userdata;
    uint64_t bytes;

    trace->headroom_call = sd_bus_slot_unref(trace->headroom_call);
    if (sd_bus_message_is_method_error(reply, NULL) || sd_bus_message_read(reply, "v", "t", &bytes) <= 0)
        return 0;
    record_set_u64(&values, "bytes", bytes);
    timeline_add_counters(&trace->timeline, "Headroom", &values);
    return 0;
}

static void ask_for_headroom(Trace *trace) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *call = NULL;
    sd_bus *bus = trace->cli->bus;

    if (bus && !trace->headroom_call &&
        client_new_call(bus, &service_lmkd, INTERFACE_PROPERTIES, "Get", &call) >= 0 &&
        sd_bus_message_append(call, "ss", service_lmkd.name, "Headroom") >= 0)
        (void) sd_bus_call_async(bus, &trace->headroom_call, call, on_headroom, trace, 0);
}

static int on_tick(sd_event_source *timer, uint64_t usec, void *userdata) {
    Trace *trace = userdata;
    Cli *cli = trace->cli;

    if (cli->bus && sd_bus_is_open(cli->bus) <= 0) {
        log_warning("Lost the bus. Only the kernel's counters are recorded from here on.");
        cli->bus = sd_bus_close_unref(cli->bus);
    }
    sample_memory(trace);
    sample_rates(trace);
    ask_for_headroom(trace);
    if (rate_limit_pass(&trace->apps_sampled, now_usec(), APP_INTERVAL))
        timeline_sample_apps(&trace->timeline);

    if (fflush(stdout) != 0)
        return log_error_errno(negative_errno(), "Cannot write the trace: %m");
    return timer_move(timer, now_usec() + trace->interval);
}

static void on_event(const Record *event, void *userdata) {
    const char *kind = record_get_string(event, "event");
    Trace *trace = userdata;

    if (streq(kind, "Pressure"))
        timeline_set_pressure(&trace->timeline, record_get_string(event, "level"));
    else if (streq(kind, "StateChanged"))
        timeline_set_state(&trace->timeline, event);
    else if (streq(kind, "LimitExceeded"))
        timeline_add_breach(event);
    else if (streq(kind, "Killed"))
        timeline_add_kill(&trace->timeline, event);
}

/* Signals tell only of changes. */
static void record_present_state(Trace *trace) {
    _cleanup_(overview_done) Overview overview = { 0 };

    (void) overview_read(trace->cli, &overview);
    overview_log_gaps(&overview);
    if (overview.lmkd.running)
        timeline_set_pressure(&trace->timeline, record_get_string(&overview.lmkd.status, "Pressure"));
    for (size_t i = 0; i < overview.limiter.list.n; i++)
        timeline_set_state(&trace->timeline, &overview.limiter.list.records[i]);
}

static int redirect_output(const char *path) {
    _cleanup_close_ int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOCTTY | O_CLOEXEC, 0666);

    if (fd < 0 || dup2(fd, STDOUT_FILENO) < 0)
        return log_error_errno(negative_errno(), "Cannot write to %s: %m", path);
    return 0;
}

static int record_trace(Trace *trace, sd_event *event) {
    EventListener listener = { on_event, trace };
    Cli *cli = trace->cli;
    int r = 0;

    timeline_begin(&trace->timeline, trace->as_array);
    /* Without a bus, the kernel's counters are still worth having. */
    if (events_subscribe(cli, &listener) >= 0) {
        record_present_state(trace);
        r = sd_bus_attach_event(cli->bus, event, SD_EVENT_PRIORITY_NORMAL);
    }
    r = r < 0 ? log_error_errno(r, "Cannot start recording: %m")
              : live_record(event, trace->duration, "Recording. Ctrl-C ends the trace.");

    timeline_end(&trace->timeline);
    sd_bus_slot_unref(trace->headroom_call);
    cli->bus = sd_bus_close_unref(cli->bus);
    return r;
}

static int run(Cli *cli, int argc, char *argv[]) {
    _cleanup_(sd_event_unrefp) sd_event *event = NULL;
    Trace trace = { .cli = cli, .interval = DEFAULT_INTERVAL };
    const char *output = NULL;
    const Option options[] = {
        { "output", 'o', .text = &output },
        { "duration", 't', .seconds = &trace.duration },
        { "interval", 'd', .seconds = &trace.interval },
        { "array", .given = &trace.as_array },
        { 0 },
    };
    int r;

    cli->call_timeout = LIVE_CALL_TIMEOUT;
    if ((r = options_parse_only(&command_trace, options, argc, argv)) < 0 ||
        (output && (r = redirect_output(output)) < 0) || (r = live_new(on_tick, &trace, &event, NULL)) < 0)
        return r;
    return record_trace(&trace, event);
}

const Command command_trace = {
    .name = "trace",
    .arguments = "[--output FILE] [--duration SECONDS] [--interval SECONDS] [--array]",
    .summary = "Record pressure, memory, states and kills for Perfetto",
    .details = "  -o, --output FILE        Write the JSON here, not to standard output\n"
               "  -t, --duration SECONDS   Stop after this long (default: at Ctrl-C)\n"
               "  -d, --interval SECONDS   Time between samples (default 0.2)\n"
               "      --array              Write a bare array, which opens even if a pipe is cut short\n\n"
               "Open the file at https://ui.perfetto.dev.\n\n"
               "Examples:\n"
               "  memctl trace --duration 60 --output launch.json\n"
               "  ssh device memctl trace --array -t 30 >trace.json\n",
    .reads = true,
    .max_arguments = ANY_ARGUMENTS,
    .run = run,
};
