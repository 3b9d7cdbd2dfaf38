#include "report/kill-section.h"

#include <systemd/sd-id128.h>

#include "base/kill-reason.h"
#include "formats/format.h"
#include "kernel/procfs.h"
#include "output/explain.h"
#include "report/chart.h"
#include "report/html.h"

/* Smaller apps than this are folded away, unless they are among the first. */
#define NOTABLE_SIZE (8 * MIB)
#define ALWAYS_SHOWN 4

static const char *format_date(char buffer[static FORMAT_MAX], usec_t realtime) {
    time_t seconds = (time_t) (realtime / USEC_PER_SEC);
    struct tm tm;

    return gmtime_r(&seconds, &tm) && strftime(buffer, FORMAT_MAX, "%F %T UTC", &tm) > 0 ? buffer : "";
}

static void write_heading(FILE *f, const Record *kill) {
    const char *unit = record_get_string(kill, "unit"), *rule = record_get_string(kill, "rule");
    char holder[EXPLAIN_HOLDER_MAX], date[FORMAT_MAX];

    html(f,
         "<h3>$ ($) $</h3>\n<p><small>$$$, score $, $ resident and $ in swap. Decided by $$$.</small></p>\n",
         record_get_string(kill, "name"), DECIMAL(record_get_i32(kill, "pid")),
         record_get_u64(kill, "dry_run") ? "would have been killed" : "was killed",
         format_date(date, record_get_u64(kill, "realtime_usec")), unit[0] ? ", " : "", unit,
         DECIMAL(record_get_i32(kill, "score")), SIZE(record_get_u64(kill, "rss_bytes")),
         SIZE(record_get_u64(kill, "swap_bytes")), record_get_string(kill, "requester"),
         rule[0] ? ", under the rule " : "", rule);
    html(f, "<p>$", kill_reason_meaning(record_get_string(kill, "reason")));
    if (record_find(kill, "why"))
        html(f, " This app $.", record_get_string(kill, "why"));
    if (explain_holder(kill, holder))
        html(f, " $", holder);
    html(f, "</p>\n<p><small>$</small></p>\n", record_get_string(kill, "text"));
}

/* A recording has none, so only a process that still runs on this machine has one to show. */
static void write_command_line(FILE *f, const Replay *replay, const Record *app) {
    char boot_id[SD_ID128_STRING_MAX], raw[1024], line[1024];
    pid_t pid = record_get_i32(app, "pid");
    sd_id128_t boot;
    ProcStat stat;

    if (sd_id128_get_boot(&boot) < 0 ||
        !streq(sd_id128_to_string(boot, boot_id), record_get_string(&replay->device, "boot_id")) ||
        proc_read_stat(pid, &stat) < 0 || stat.start_time != record_get_u64(app, "start_time") ||
        proc_read_command_line(pid, raw, sizeof raw) < 0)
        return;
    text_sanitize(line, sizeof line, raw);
    html(f, "<br><code>$</code>", line);
}

static bool is_notable(const Replay *replay, const Record *app) {
    return app < replay->apps.records + ALWAYS_SHOWN || record_get_u64(app, "weight_bytes") >= NOTABLE_SIZE ||
           record_get_u64(app, "blamed");
}

static void write_apps(FILE *f, const Replay *replay, const Record *kill, bool notable,
                       bool with_command_lines) {
    html(
        f,
        "<table><tr><th>App, in kill order<th class=\"n wide\">Score<th class=n>Size<th class=\"n wide\">Grew"
        "<th>Why it was spared</tr>\n");
    FOREACH_ARRAY(app, replay->apps.records, replay->apps.n) {
        bool is_victim = kill && record_get_i32(app, "pid") == record_get_i32(kill, "pid");

        if (is_notable(replay, app) != notable)
            continue;
        html(f, "<tr class=\"$\"><td>$ ($) <small>$</small>", is_victim ? "c0" : "",
             record_get_string(app, "name"), DECIMAL(record_get_i32(app, "pid")),
             record_get_string(app, "unit"));
        if (with_command_lines)
            write_command_line(f, replay, app);
        html(f, "<td class=\"n wide\">$<td class=n>$<td class=\"n wide\">$<td>$</tr>\n",
             DECIMAL(record_get_i32(app, "score")), SIZE(record_get_u64(app, "weight_bytes")),
             SIZE(record_get_u64(app, "growth_bytes")),
             is_victim ? "it is the victim" : record_get_string(app, "status"));
    }
    html(f, "</table>\n");
}

static void write_replay(FILE *f, const Record *kill, const Replay *replay, bool with_command_lines) {
    size_t n_small = 0;

    charts_write(f, replay, kill ? record_get_u64(kill, "time_usec") : 0);
    if (kill && record_get_i32(&replay->victim, "pid") != record_get_i32(kill, "pid"))
        html(f, "<p>lmkd's rules did not choose this victim. The table shows how they ranked the apps before "
                "it died.</p>\n");
    write_apps(f, replay, kill, true, with_command_lines);

    FOREACH_ARRAY(app, replay->apps.records, replay->apps.n)
        n_small += !is_notable(replay, app);
    if (n_small > 0) {
        html(f, "<details><summary>Smaller apps: $</summary>\n", DECIMAL(n_small));
        write_apps(f, replay, kill, false, with_command_lines);
        html(f, "</details>\n");
    }
    html_fields(f, "lmkd's settings at that time", &replay->settings);
}

static void write_runners_up(FILE *f, const Record *kill) {
    for (unsigned rank = 1;; rank++) {
        char name[40], spared[40];

        snprintf(name, sizeof name, "runner_up_%u_name", rank);
        snprintf(spared, sizeof spared, "runner_up_%u_spared", rank);
        if (!record_find(kill, name))
            return;
        html(f, "<p>$ was spared, since $.</p>\n", record_get_string(kill, name),
             record_get_string(kill, spared));
    }
}

void kill_section_write(FILE *f, const Record *kill, const Replay *replay, const char *missing,
                        bool with_command_lines) {
    html(f, "<section>\n");
    if (kill)
        write_heading(f, kill);
    else
        html(f, "<h3>A recording without the record of a kill</h3>\n");

    if (replay)
        write_replay(f, kill, replay, with_command_lines);
    else if (kill) {
        write_runners_up(f, kill);
        html(f, "<p><small>There is no chart: $.</small></p>\n", missing);
    }
    html(f, "</section>\n");
}
