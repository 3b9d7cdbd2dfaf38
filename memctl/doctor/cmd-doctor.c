#include <stdio.h>

#include "cli/live.h"
#include "doctor/checkup.h"
#include "formats/format.h"
#include "formats/json.h"

/* Text starts after the severity and the check's name, and wraps short of a console's 80 columns. */
#define TEXT_COLUMN 21
#define TEXT_WIDTH (79 - TEXT_COLUMN)

static void print_wrapped(const char *text) {
    for (size_t used = 0; *text; text += strspn(text, " ")) {
        size_t n = strcspn(text, " ");

        if (used > 0 && used + 1 + n > TEXT_WIDTH) {
            printf("\n%*s", TEXT_COLUMN, "");
            used = 0;
        }
        used += (size_t) printf("%s%.*s", used > 0 ? " " : "", (int) n, text);
        text += n;
    }
    putchar('\n');
}

static void print_finding(const Cli *cli, const Record *finding) {
    const char *severity = record_get_string(finding, "severity"),
               *remedy = record_get_string(finding, "remedy");
    const char *color = streq(severity, "ok")       ? ANSI_GREEN
                        : streq(severity, "advice") ? ANSI_YELLOW
                                                    : ANSI_RED;

    printf("%s%-7s%s %-12s ", PAINT(cli->color, color, severity), record_get_string(finding, "check"));
    print_wrapped(record_get_string(finding, "text"));
    if (remedy[0]) {
        printf("%*s", TEXT_COLUMN, "-> ");
        print_wrapped(remedy);
    }
}

static int run(Cli *cli, int argc, char *argv[]) {
    Checkup checkup = { .cli = cli };

    cli->call_timeout = LIVE_CALL_TIMEOUT;
    checkup_run(&checkup);

    if (cli->json) {
        json_print_list(&checkup.findings);
        putchar('\n');
    } else {
        for (size_t i = 0; i < checkup.findings.n; i++)
            print_finding(cli, &checkup.findings.records[i]);
        printf("\n%u problem%s.\n", checkup.problems, checkup.problems == 1 ? "" : "s");
    }
    record_list_done(&checkup.findings);

    if (checkup.incomplete)
        return log_error_errno(-ENOMEM, "Some findings are missing: %m");
    return checkup.problems > 0 ? -EUCLEAN : 0;
}

const Command command_doctor = {
    .name = "doctor",
    .summary = "Check the kernel, the daemons and their configuration",
    .details =
        "Each finding is ok, advice or a problem, and the last two say what to do. Only a problem makes\n"
        "the exit status 1. Nothing is changed.\n\n"
        "Examples:\n"
        "  memctl doctor\n"
        "  memctl doctor --json | jq '.[] | select(.severity != \"ok\")'\n",
    .reads = true,
    .run = run,
};
