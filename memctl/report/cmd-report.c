#include "base/log.h"
#include "bus/client.h"
#include "bus/overview.h"
#include "cli/arguments.h"
#include "cli/live.h"
#include "doctor/checkup.h"
#include "formats/format.h"
#include "kernel/device.h"
#include "report/html.h"
#include "report/kill-section.h"

typedef struct ReportWriter {
    Cli *cli;
    FILE *page; /* in memory, so that a failure leaves no half of one */
    bool with_command_lines;
} ReportWriter;

static void write_device(FILE *f, const Record *device) {
    html(f, "<dl>\n");
    html_fact(f, "Device", record_get_string(device, "hostname"));
    html(f, "<dt>Kernel</dt><dd>Linux $ on $</dd>\n", record_get_string(device, "kernel"),
         record_get_string(device, "architecture"));
    html_fact(f, "RAM", SIZE(record_get_u64(device, "total_bytes")));
    html_fact(f, "Memwarden", record_get_string(device, "version"));
    html_fact(f, "Dry run", record_get_u64(device, "dry_run") ? "yes, so lmkd kills nothing" : "");
    html(f, "</dl>\n");
}

static void write_findings(FILE *f, const RecordList *findings, bool ok) {
    FOREACH_ARRAY(finding, findings->records, findings->n) {
        const char *severity = record_get_string(finding, "severity");

        if (streq(severity, "ok") == ok)
            html(f, "<p><b class=$>$</b> $ <small>$</small></p>\n", severity, severity,
                 record_get_string(finding, "text"), record_get_string(finding, "remedy"));
    }
}

static void write_checkup(const ReportWriter *report) {
    Checkup checkup = { .cli = report->cli };
    FILE *f = report->page;

    checkup_run(&checkup);
    html(f, "<h2>The doctor's findings</h2>\n");
    write_findings(f, &checkup.findings, false);
    html(f, "<details><summary>What is in order</summary>\n");
    write_findings(f, &checkup.findings, true);
    html(f, "</details>\n");
    record_list_done(&checkup.findings);
}

static void write_settings(const ReportWriter *report, const Overview *overview) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *reply = NULL;
    _cleanup_(record_done) Record settings = { 0 };
    const char *key, *value;

    if (client_try_property(report->cli, &service_lmkd, "Settings", &reply, NULL) >= 0)
        while (sd_bus_message_read(reply, "{ss}", &key, &value) > 0)
            record_set_string(&settings, key, value);

    html(report->page, "<h2>Effective settings</h2>\n");
    html_fields(report->page, "lmkd", &settings);
    html_fields(report->page, "memlimiterd", &overview->limiter.status);
    FOREACH_ARRAY(target, overview->pmgd.list.records, overview->pmgd.list.n)
        html_fields(report->page, "A target of pmgd", target);
}

static void write_stored_kill(const ReportWriter *report, const Record *kill) {
    _cleanup_(replay_done) Replay replay = { 0 };
    const char *path = record_get_string(kill, "recording");
    _cleanup_free_ char *data = NULL;
    Problem problem = { 0 };
    size_t size = 0;

    int r = path[0] ? replay_load(path, &data, &size, &problem)
                    : problem_set(&problem, -ENOENT, "it has no recording");
    if (r >= 0)
        r = replay_run(&(ReplayRequest){ path, data, size, .kill = kill, .wants_points = true }, &replay,
                       &problem);
    if (r == -EACCES)
        log_warning("%s. Only root can read the recordings.", problem.text);
    kill_section_write(report->page, kill, r >= 0 ? &replay : NULL, problem.text, report->with_command_lines);
}

static int write_from_device(const ReportWriter *report) {
    _cleanup_(record_list_done) RecordList kills = { 0 };
    _cleanup_(overview_done) Overview overview = { 0 };
    _cleanup_(record_done) Record device = { 0 };
    Cli *cli = report->cli;

    cli->call_timeout = LIVE_CALL_TIMEOUT;
    int r = overview_read(cli, &overview);
    if (r < 0)
        return r;
    device_describe(&device, record_get_u64(&overview.lmkd.status, "DryRun"));
    write_device(report->page, &device);
    write_checkup(report);
    write_settings(report, &overview);

    cli->call_timeout = 0;
    html(report->page, "<h2>Kills, newest first</h2>\n");
    if (client_list(cli, &service_lmkd, "ListRecords", &kills, "b", true) < 0)
        html(report->page, "<p class=problem>lmkd did not give its kills.</p>\n");
    else if (kills.n == 0)
        html(report->page, "<p>Nothing has been killed.</p>\n");
    for (size_t i = kills.n; i-- > 0;)
        write_stored_kill(report, &kills.records[i]);
    return 0;
}

/* device is that of the recording before, and becomes this one's. */
static int write_recording(const ReportWriter *report, const char *path, Record *device, Problem *problem) {
    _cleanup_(replay_done) Replay whole = { 0 };
    _cleanup_free_ char *data = NULL;
    size_t size;
    int r;

    if ((r = replay_load(path, &data, &size, problem)) < 0 ||
        (r = replay_run(&(ReplayRequest){ path, data, size, .wants_points = true }, &whole, problem)) < 0)
        return r;

    if (device->n == 0 ||
        !streq(record_get_string(device, "boot_id"), record_get_string(&whole.device, "boot_id"))) {
        html(report->page, "<h2>The device</h2>\n");
        write_device(report->page, &whole.device);
        record_done(device);
        record_merge(device, &whole.device);
    }

    /* The replay of the whole is already about the last kill. */
    const Record *last = whole.recorded.n > 0 ? &whole.recorded.records[whole.recorded.n - 1] : NULL;
    for (const Record *kill = whole.recorded.records; last && kill < last; kill++) {
        _cleanup_(replay_done) Replay replay = { 0 };

        r = replay_run(&(ReplayRequest){ path, data, size, .kill = kill, .wants_points = true }, &replay,
                       problem);
        if (r < 0)
            return r;
        kill_section_write(report->page, kill, &replay, NULL, report->with_command_lines);
    }
    kill_section_write(report->page, last, &whole, NULL, report->with_command_lines);
    return 0;
}

static int write_from_recordings(const ReportWriter *report, char **paths, size_t n) {
    _cleanup_(record_done) Record device = { 0 };
    Problem problem = { 0 };

    html(report->page,
         "<p><small>This report was made from recordings, so it lacks the doctor's findings.</small></p>\n");
    FOREACH_ARRAY(path, paths, n) {
        int r = write_recording(report, *path, &device, &problem);
        if (r < 0)
            return log_error_errno(r, "%s", problem.text);
    }
    return 0;
}

static int save(const char *path, const char *page, size_t size) {
    FILE *f = path ? fopen(path, "we") : stdout;

    bool written = f && fwrite(page, 1, size, f) == size;
    if (f && (path ? fclose(f) : fflush(f)) != 0)
        written = false;
    return written ? 0 : log_error_errno(negative_errno(), "Cannot write to %s: %m", path ?: "the output");
}

static int run(Cli *cli, int argc, char *argv[]) {
    _cleanup_free_ char *page = NULL;
    ReportWriter report = { cli };
    const char *output = NULL;
    const Option options[] = {
        { "output", 'o', .text = &output },
        { "command-lines", .given = &report.with_command_lines },
        { 0 },
    };
    size_t size;

    int first = options_parse(options, argc, argv);
    if (first < 0)
        return first;

    report.page = open_memstream(&page, &size);
    if (!report.page)
        return log_error_errno(-ENOMEM, "Cannot make the report: %m");
    html_begin(report.page, "Memwarden report");
    int r = first < argc ? write_from_recordings(&report, argv + first, (size_t) (argc - first))
                         : write_from_device(&report);
    html_end(report.page);
    if (fclose(report.page) != 0)
        return log_error_errno(-ENOMEM, "Cannot make the report: %m");
    return r < 0 ? r : save(output, page, size);
}

const Command command_report = {
    .name = "report",
    .arguments = "[--output FILE] [--command-lines] [RECORDING]...",
    .summary = "Write one HTML page about the device and each of its kills",
    .details = "  -o, --output FILE     Write the page here, not to standard output\n"
               "      --command-lines   Add those of the apps that still run. They can hold secrets\n\n"
               "With recordings, the page is made from those alone, on any machine.\n\n"
               "Examples:\n"
               "  memctl report --output ticket.html\n"
               "  memctl report --output ticket.html from-the-field/*.rec\n",
    .max_arguments = ANY_ARGUMENTS,
    .run = run,
};
