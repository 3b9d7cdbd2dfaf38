/* user scores|states COUNT COMMAND...: plays a person who starts so many apps, each with the next command in
 * turn, and then switches among them. Prints its figures as the members of a JSON object. Run it in a guest
 * only.
 *
 * Half of the switches go to the quarter of the apps that were used last. A return is timed from before the
 * new score or state.
 *
 * With "scores" it writes each app's oom_score_adj by how lately that was in front, and with "states" it
 * tells memlimiterd. */
#include <err.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <systemd/sd-bus.h>

#include "base/constants.h"
#include "base/fileio.h"
#include "kernel/process.h"
#include "kernel/zram.h"

#define APPS_MAX 64
#define SWITCHES 40
#define STAY (700 * USEC_PER_MSEC)
#define FRAME (20 * USEC_PER_MSEC)
#define FRAME_FROZEN (100 * USEC_PER_MSEC)
#define STARTS_MAX 5

typedef struct App {
    const char *command;
    Process process;
    int in, out;
} App;

static App apps[APPS_MAX], *recent[APPS_MAX]; /* the one in front first */
static size_t n_recent;
static sd_bus *bus; /* NULL for scores */
static usec_t frozen;
static unsigned corrupt;

/* Returns false if the app has died. A runtime may print warnings of its own among the answers. */
static bool await_answer(const App *app) {
    struct pollfd fds[] = { { app->out, POLLIN }, { app->process.fd, POLLIN } };

    for (;;) {
        char text[4096] = "", *rest = text;
        bool answered = false;

        if (poll(fds, 2, -1) < 0 || fds[1].revents || read(app->out, text, sizeof text - 1) <= 0)
            return false;
        for (const char *line; (line = strsep(&rest, "\n"));)
            if (streq(line, "ok") || streq(line, "corrupt")) {
                answered = true;
                corrupt += streq(line, "corrupt");
            } else if (line[0])
                warnx("%s: %s", app->command, line);
        if (answered)
            return true;
    }
}

static bool ask(const App *app, char command) {
    return write(app->in, &command, 1) == 1 && await_answer(app);
}

static void set_state(const App *app, const char *state) {
    (void) sd_bus_call_method(bus, LIMITER_BUS_NAME, LIMITER_BUS_PATH, LIMITER_BUS_NAME, "SetState", NULL,
                              NULL, "us", (uint32_t) app->process.pid, state);
}

static void put_in_front(App *app) {
    size_t place = 0;

    while (place < n_recent && recent[place] != app)
        place++;
    n_recent += place == n_recent;
    memmove(recent + 1, recent, place * sizeof(App *));
    recent[0] = app;

    if (bus)
        set_state(app, "TOP");
    else
        (void) process_set_score(&app->process, 0);
}

static void put_others_behind(void) {
    if (bus && n_recent > 1)
        set_state(recent[1], "CACHED_ACTIVITY");
    for (size_t i = 1; !bus && i < n_recent; i++)
        (void) process_set_score(&recent[i]->process, 900 + (int) i);
}

static int open_fifo(const char *unit, const char *suffix) {
    char path[64];

    snprintf(path, sizeof path, "/run/%s.%s", unit, suffix);
    int fd = mkfifo(path, 0600) < 0 ? -1 : open(path, O_RDWR | O_CLOEXEC);
    if (fd < 0)
        err(EXIT_FAILURE, "%s", path);
    return fd;
}

static bool try_start(App *app) {
    static unsigned serial;
    char unit[16], line[512], pid[24] = "";
    pid_t child;

    snprintf(unit, sizeof unit, "app%u", serial++);
    process_close(&app->process);
    app->in = open_fifo(unit, "in");
    app->out = open_fifo(unit, "out");
    snprintf(line, sizeof line,
             "exec systemd-run -q --unit=%s --slice=apps --uid=app -pType=exec "
             "-pStandardInput=file:/run/%s.in -pStandardOutput=file:/run/%s.out -pStandardError=journal %s",
             unit, unit, unit, app->command);
    if (process_spawn((char *[]){ (char[]){ "/bin/sh" }, (char[]){ "-c" }, line, NULL }, environ,
                      (int[]){ -1, -1, -1 }, &child) < 0 ||
        waitpid(child, NULL, 0) < 0)
        errx(EXIT_FAILURE, "cannot start %s", app->command);

    snprintf(line, sizeof line, "/sys/fs/cgroup/apps.slice/%s.service/cgroup.procs", unit);
    if (read_file_into(line, pid, sizeof pid) <= 0 ||
        process_open(&app->process, (pid_t) strtol(pid, NULL, 10)) < 0)
        return false;
    put_in_front(app);
    put_others_behind();
    return await_answer(app);
}

static void start(App *app) {
    for (unsigned n = 0; !try_start(app); n++)
        if (n == STARTS_MAX)
            errx(EXIT_FAILURE, "%s keeps dying as it starts", app->command);
}

static void stay(const App *app) {
    for (usec_t now = now_usec(), end = now + STAY; now < end && ask(app, 'f'); now = now_usec()) {
        usec_t took = now_usec() - now;

        frozen += took > FRAME_FROZEN ? took - FRAME : 0;
        usleep((useconds_t) saturating_sub(FRAME, took));
    }
}

/* Returns how long the app took to answer, or 0 if it is dead. */
static usec_t return_to(App *app, char command) {
    usec_t begin = now_usec();

    if (process_has_exited(&app->process))
        return 0;
    put_in_front(app);

    usec_t took = ask(app, command) ? now_usec() - begin : 0;
    put_others_behind();
    return took;
}

/* The square of a uniform number: half of the switches go to the most recent quarter of the apps. */
static App *choose(void) {
    static uint32_t state = 1;

    state = state * 1664525 + 1013904223;
    uint64_t uniform = state >> 16;
    return recent[1 + (uniform * uniform * (n_recent - 1) >> 32)];
}

static usec_t cpu_used(void) {
    uint64_t idle = 0, all = 0;
    char text[256], *p = text + strlen("cpu");

    if (read_file_into("/proc/stat", text, sizeof text) < 0)
        errx(EXIT_FAILURE, "cannot read /proc/stat");
    for (int column = 0; column < 7; column++)
        *(column == 3 || column == 4 ? &idle : &all) += strtoull(p, &p, 10);
    return ticks_to_usec(all);
}

static uint64_t backing_writes(void) {
    ZramDevice zram;

    return zram_device_read("/sys/block/zram0", page_size(), &zram) < 0 ? 0 : zram.backing_writes;
}

static int by_value(const void *a, const void *b) {
    return CMP(*(const usec_t *) a, *(const usec_t *) b);
}

int main(int argc, char *argv[]) {
    size_t count = argc > 3 ? strtoul(argv[2], NULL, 10) : 0, n_returns = 0, alive = 0;
    usec_t returns[SWITCHES] = { 0 }, cpu = cpu_used();

    if (count < 2 || count > APPS_MAX)
        errx(2, "usage: user scores|states COUNT COMMAND...");
    if (streq(argv[1], "states") && sd_bus_open_system(&bus) < 0)
        errx(EXIT_FAILURE, "cannot connect to the bus");
    (void) mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT);

    for (size_t i = 0; i < count; i++) {
        apps[i] = (App){ argv[3 + i % (size_t) (argc - 3)], PROCESS_NULL };
        start(&apps[i]);
        stay(&apps[i]);
    }

    for (int i = 0; i < SWITCHES; i++) {
        App *app = choose();
        usec_t took = return_to(app, 'r');

        if (took > 0)
            returns[n_returns++] = took;
        else
            start(app);
        stay(app);
    }
    cpu = cpu_used() - cpu;
    uint64_t written = backing_writes();

    FOREACH_ARRAY(app, apps, count)
        alive += !process_has_exited(&app->process);

    /* Each app is ended once it has been checked, so that the checks themselves cost none. */
    unsigned checked = 0;
    for (size_t i = 0; i < count; i++) {
        if (bus)
            set_state(recent[i], "TOP");
        checked += ask(recent[i], 'c');
        (void) process_signal(&recent[i]->process, SIGKILL);
    }

    qsort(returns, n_returns, sizeof(usec_t), by_value);
    printf("\"restarts\":%zu,\"median_ms\":%" PRIu64 ",\"p90_ms\":%" PRIu64 ",\"frozen_ms\":%" PRIu64
           ",\"cpu_ms\":%" PRIu64 ",\"written_mib\":%" PRIu64
           ",\"alive\":%zu,\"checked\":%u,\"corrupt\":%u\n",
           SWITCHES - n_returns, returns[n_returns / 2] / USEC_PER_MSEC,
           returns[n_returns * 9 / 10] / USEC_PER_MSEC, frozen / USEC_PER_MSEC, cpu / USEC_PER_MSEC,
           written / MIB, alive, checked, corrupt);
    return EXIT_SUCCESS;
}
