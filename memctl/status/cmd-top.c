#include <stdio.h>

#include "bus/overview.h"
#include "cli/arguments.h"
#include "cli/live.h"
#include "formats/format.h"
#include "formats/json.h"
#include "output/rows.h"
#include "status/screen.h"

/* Each frame has lmkd weigh every app, and takes a sixth of a second on a line of 115200 baud. */
#define DEFAULT_INTERVAL (2 * USEC_PER_SEC)

/* All but the swap and the unit fits 79 columns, with the greatest pid and the longest state. */
#define ROW "%7s %-15.15s %5s %6s %6s %6s %-3s %-24s%s"
/* A narrower screen would show too little of the unit to tell one from another. */
#define WIDTH_WITH_UNIT 98
#define ROW_END " %6s %s"

typedef struct Top {
    Cli *cli;
    Screen screen;
    sd_event_source *timer;
    usec_t interval;
    int64_t frames_left; /* 0 is no end */
} Top;

static const char *tint(const Top *top, const char *color) {
    return top->cli->color ? color : NULL;
}

static const char *size_or_dash(char buffer[static FORMAT_MAX], const Record *record, const char *key) {
    const RecordField *field = record_find(record, key);

    return field ? format_size(buffer, field->number) : "-";
}

static void draw_summary(Top *top, const Overview *o) {
    const Record *lmkd = &o->lmkd.status;
    const char *pressure = record_get_string(lmkd, "Pressure");
    const MemInfo *m = &o->memory;
    char text[FORMAT_MAX];

    if (o->lmkd.running)
        screen_line(&top->screen,
                    tint(top, streq(pressure, "none")       ? ANSI_GREEN
                              : streq(pressure, "critical") ? ANSI_RED
                                                            : ANSI_YELLOW),
                    "%s  pressure %s, headroom %s, kills %" PRIu64 "%s", TIME(clock_usec(CLOCK_REALTIME)),
                    pressure, size_or_dash(text, lmkd, "Headroom"), record_get_u64(lmkd, "KillCount"),
                    record_get_u64(lmkd, "DryRun") ? " (dry run)" : "");
    else
        screen_line(&top->screen, NULL, "%s  pressure unknown", TIME(clock_usec(CLOCK_REALTIME)));

    screen_line(&top->screen, NULL, "memory    %s of %s available, %s anon, %s file cache, %s shared",
                SIZE(m->available), SIZE(m->total), SIZE(m->anon), SIZE(m->active_file + m->inactive_file),
                SIZE(m->shmem));
    if (m->swap_total > 0)
        screen_line(&top->screen, NULL, "swap      %s of %s free", SIZE(m->swap_free), SIZE(m->swap_total));
    else
        screen_line(&top->screen, NULL, "swap      none");
    if (o->has_stall)
        screen_line(&top->screen, NULL, "stall     some %.2f%%, full %.2f%% of the last 10 s",
                    o->stall.some.avg10 / 100.0, o->stall.full.avg10 / 100.0);

    for (size_t i = 0; i < ELEMENTSOF(o->daemons); i++)
        if (o->daemons[i].gap[0])
            screen_line(&top->screen, tint(top, ANSI_YELLOW), "%s", o->daemons[i].gap);
}

static void draw_app(Top *top, const Record *app, bool ranked) {
    char growth[FORMAT_MAX], limit[FORMAT_MAX], flags[5];
    char end[FORMAT_MAX + NAME_MAX + 8] = "";
    const char *state = record_get_string(app, "state");
    bool over = record_get_u64(app, "over_limit"), candidate = record_get_u64(app, "candidate");
    uint64_t swap = record_get_u64(app, "swap_bytes");
    uint64_t weight =
        candidate ? record_get_u64(app, "weight_bytes") : record_get_u64(app, "rss_bytes") + swap;

    snprintf(flags, sizeof flags, "%s%s%s%s",
             streq(record_get_string(app, "score_origin"), "chosen") ? "C" : "",
             record_get_u64(app, "frozen") ? "F" : "", over ? "L" : "", ranked && !candidate ? "P" : "");
    if (top->screen.width >= WIDTH_WITH_UNIT)
        snprintf(end, sizeof end, ROW_END, SIZE(swap), record_get_string(app, "unit"));
    screen_line(&top->screen, over ? tint(top, ANSI_YELLOW) : NULL, ROW, DECIMAL(record_get_i32(app, "pid")),
                record_get_string(app, "name"), DECIMAL(record_get_i32(app, "score")), SIZE(weight),
                size_or_dash(growth, app, "growth_bytes"), size_or_dash(limit, app, "limit_bytes"), flags,
                state[0] ? state : "-", end);
}

static void draw(Top *top, const Overview *o, const RecordList *apps) {
    Screen *screen = &top->screen;

    screen_begin_frame(screen);
    draw_summary(top, o);
    screen_line(screen, NULL, " ");
    screen_line(screen, tint(top, ANSI_BOLD), ROW, "PID", "NAME", "SCORE", "WEIGHT", "GREW", "LIMIT", "FL",
                "STATE", screen->width >= WIDTH_WITH_UNIT ? "   SWAP UNIT" : "");
    for (size_t i = 0; i < apps->n && screen->rows_left > 0; i++)
        if (screen->rows_left == 1 && i + 1 < apps->n)
            screen_line(screen, NULL, "%7s and %zu more", "", apps->n - i);
        else
            draw_app(top, &apps->records[i], o->lmkd.running && !o->lmkd.gap[0]);
    screen_end_frame(screen);
}

static void print_json(const Overview *o, const RecordList *apps) {
    _cleanup_(record_done) Record summary = { 0 };

    record_set_u64(&summary, "realtime_usec", clock_usec(CLOCK_REALTIME));
    row_set_memory(&summary, &o->memory);
    if (o->has_stall) {
        record_set_u64(&summary, "stall_some_usec", o->stall.some.total);
        record_set_u64(&summary, "stall_full_usec", o->stall.full.total);
    }
    if (o->lmkd.running) {
        record_set_string(&summary, "pressure", record_get_string(&o->lmkd.status, "Pressure"));
        record_set_u64(&summary, "headroom_bytes", record_get_u64(&o->lmkd.status, "Headroom"));
        record_set_u64(&summary, "kill_count", record_get_u64(&o->lmkd.status, "KillCount"));
    }

    putchar('{');
    json_print_fields(&summary);
    fputs(",\"apps\":[", stdout);
    for (size_t i = 0; i < apps->n; i++) {
        fputs(i > 0 ? "," : "", stdout);
        json_print_record(&apps->records[i]);
    }
    puts("]}");
    overview_log_gaps(o);
}

/* Drops answers that came too late, and the connection if the bus has gone: the next call opens another. */
static void tend_bus(Cli *cli) {
    while (cli->bus && sd_bus_process(cli->bus, NULL) > 0)
        ;
    if (cli->bus && sd_bus_is_open(cli->bus) <= 0)
        cli->bus = sd_bus_close_unref(cli->bus);
}

static int on_tick(sd_event_source *timer, uint64_t usec, void *userdata) {
    _cleanup_(overview_done) Overview overview = { 0 };
    _cleanup_(record_list_done) RecordList apps = { 0 };
    Top *top = userdata;

    tend_bus(top->cli);
    int r = overview_read(top->cli, &overview);
    if (r < 0)
        return r;
    r = overview_list_apps(&overview, &apps);
    if (r < 0)
        return log_error_errno(r, "Cannot list the apps: %m");

    if (top->cli->json)
        print_json(&overview, &apps);
    else
        draw(top, &overview, &apps);
    if (fflush(stdout) != 0)
        return log_error_errno(negative_errno(), "Cannot write the output: %m");

    if (top->frames_left > 0 && --top->frames_left == 0)
        return sd_event_exit(sd_event_source_get_event(timer), 0);
    return timer_move(timer, now_usec() + top->interval);
}

static int on_key(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Top *top = userdata;
    char keys[64];

    ssize_t n = read(fd, keys, sizeof keys);
    if (n < 0 && errno == EAGAIN)
        return 0;
    if (n <= 0 || memchr(keys, 'q', (size_t) n))
        return sd_event_exit(sd_event_source_get_event(source), 0);
    return timer_move(top->timer, 0);
}

static int on_terminal_changed(sd_event_source *source, const struct signalfd_siginfo *info, void *userdata) {
    Top *top = userdata;

    screen_take_keyboard(&top->screen);
    return timer_move(top->timer, 0);
}

static int watch_terminal(Top *top, sd_event *event) {
    int r;

    screen_open(&top->screen);
    if ((top->screen.has_keyboard &&
         (r = sd_event_add_io(event, NULL, STDIN_FILENO, EPOLLIN, on_key, top)) < 0) ||
        (r = live_add_signal(event, SIGWINCH, on_terminal_changed, top)) < 0 ||
        (r = live_add_signal(event, SIGCONT, on_terminal_changed, top)) < 0)
        return log_error_errno(r, "Cannot watch the terminal: %m");
    return 0;
}

static int run(Cli *cli, int argc, char *argv[]) {
    _cleanup_(sd_event_unrefp) sd_event *event = NULL;
    bool interactive = isatty(STDOUT_FILENO) && !cli->json;
    Top top = { .cli = cli, .interval = DEFAULT_INTERVAL, .frames_left = interactive ? 0 : 1 };
    const Option options[] = {
        { "interval", 'd', .seconds = &top.interval },
        { "count", 'n', .number = &top.frames_left, "count", 0, INT32_MAX },
        { 0 },
    };
    int r;

    cli->call_timeout = LIVE_CALL_TIMEOUT;
    if ((r = options_parse_only(&command_top, options, argc, argv)) >= 0 &&
        (r = live_new(on_tick, &top, &event, &top.timer)) >= 0 &&
        (!interactive || (r = watch_terminal(&top, event)) >= 0))
        r = sd_event_loop(event);
    screen_close(&top.screen);
    return r;
}

const Command command_top = {
    .name = "top",
    .arguments = "[--interval SECONDS] [--count N]",
    .summary = "Watch pressure, headroom, and the apps in kill order",
    .details =
        "  -d, --interval SECONDS   Time between frames (default 2)\n"
        "  -n, --count N            Stop after N frames; 0 is never (default: 0 on a terminal, else 1)\n\n"
        "q quits, and any other key redraws. Headroom is what can be allocated before a kill.\n"
        "GREW is the app's latest growth. FL has C for a score that was chosen and not just found,\n"
        "F for frozen, L for at its limit, and P for protected from lmkd.\n"
        "With --json, each frame is an object on a line of its own.\n\n"
        "Examples:\n"
        "  memctl top\n"
        "  memctl top --json --count 60 --interval 1 | jq .headroom_bytes\n",
    .reads = true,
    .max_arguments = ANY_ARGUMENTS,
    .run = run,
};
