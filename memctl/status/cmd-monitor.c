#include <stdio.h>

#include "bus/events.h"
#include "formats/format.h"
#include "formats/json.h"

static void print_event(const Record *e, void *userdata) {
    const Cli *cli = userdata;
    const char *kind = record_get_string(e, "event"), *name = record_get_string(e, "name");
    const char *unit = record_get_string(e, "unit"), *text = record_get_string(e, "text");
    int pid = record_get_i32(e, "pid"), score = record_get_i32(e, "score");

    if (cli->json) {
        json_print_record(e);
        putchar('\n');
        return;
    }

    printf("%s %-11s ", TIME(clock_usec(CLOCK_REALTIME)), record_get_string(e, "daemon"));
    if (streq(kind, "Killed"))
        printf("%s%s%s %s (%d) in %s, score %d, %s rss, by %s: %s\n", PAINT(cli->color, ANSI_RED, "killed"),
               name, pid, unit[0] ? unit : "no unit", score, SIZE(record_get_u64(e, "rss_bytes")),
               record_get_string(e, "requester"), text);
    else if (streq(kind, "LimitExceeded"))
        printf("%s%s%s %s (%d) in %s: %s\n", PAINT(cli->color, ANSI_YELLOW, "over its limit"), name, pid,
               unit[0] ? unit : "no unit", text[0] ? text : record_get_string(e, "limit"));
    else if (streq(kind, "NextVictim"))
        printf("%s%s%s %s (%d) in %s: it %s\n", PAINT(cli->color, ANSI_YELLOW, "next to die is"), name, pid,
               unit[0] ? unit : "no unit", record_get_string(e, "why"));
    else if (streq(kind, "StateChanged"))
        printf("state of %d is %s, score %d\n", pid, record_get_string(e, "state"), score);
    else if (streq(kind, "Pressure"))
        printf("pressure is %s\n", record_get_string(e, "level"));
    else
        printf("%s %s (%d)\n", kind, name, pid);
}

static int run(Cli *cli, int argc, char *argv[]) {
    EventListener listener = { print_event, cli };

    int r = events_subscribe(cli, &listener);
    if (r < 0)
        return r;
    fputs("Watching lmkd, pmgd and memlimiterd.\n", stderr);

    while ((r = sd_bus_process(cli->bus, NULL)) >= 0) {
        if (fflush(stdout) != 0)
            return log_error_errno(negative_errno(), "Cannot write the output: %m");
        if (r == 0)
            (void) sd_bus_wait(cli->bus, UINT64_MAX);
    }
    return log_error_errno(r, "Lost the bus: %m");
}

const Command command_monitor = {
    .name = "monitor",
    .summary = "Print kills, breaches, states and pressure as they happen",
    .details = "With --json, each event is an object on a line of its own.\n\n"
               "Example:\n"
               "  memctl monitor --json | jq 'select(.event == \"Killed\") | .unit'\n",
    .reads = true,
    .run = run,
};
