/* time-thaw APP-PID TWIN-PID: times a SetState to TOP on a frozen app, a ping to the same daemon, and the
 * same cgroup writes made directly on a twin. Prints the three medians in microseconds. Run it in a guest
 * only, with freeze_delay_ms=0. */
#include <err.h>
#include <stdio.h>
#include <systemd/sd-bus.h>

#include "base/constants.h"
#include "kernel/cgroup.h"
#include "kernel/procfs.h"
#include "median.h"

#define ROUNDS 21
/* Each measurement starts from an idle machine. */
#define SETTLE (100 * USEC_PER_MSEC)

static void check(int r, const char *what) {
    if (r < 0)
        errx(EXIT_FAILURE, "%s: %s", what, strerror(-r));
}

static void set_state(sd_bus *bus, pid_t pid, const char *state) {
    check(sd_bus_call_method(bus, LIMITER_BUS_NAME, LIMITER_BUS_PATH, LIMITER_BUS_NAME, "SetState", NULL,
                             NULL, "us", (uint32_t) pid, state),
          state);
}

static void wait_frozen(const char *cgroup) {
    for (uint64_t frozen = 0; !frozen; usleep(SETTLE))
        check(cgroup_read_key(cgroup, "cgroup.events", "frozen", &frozen), cgroup);
}

static usec_t time_set_state(sd_bus *bus, pid_t pid, const char *cgroup) {
    uint64_t freeze;

    set_state(bus, pid, "CACHED_ACTIVITY");
    wait_frozen(cgroup);

    usec_t start = now_usec();
    set_state(bus, pid, "TOP");
    usec_t took = now_usec() - start;

    check(cgroup_read_u64(cgroup, "cgroup.freeze", &freeze), cgroup);
    if (freeze)
        errx(EXIT_FAILURE, "SetState returned with the app still frozen");
    return took;
}

static usec_t time_ping(sd_bus *bus) {
    usleep(SETTLE);

    usec_t start = now_usec();
    check(sd_bus_call_method(bus, LIMITER_BUS_NAME, LIMITER_BUS_PATH, "org.freedesktop.DBus.Peer", "Ping",
                             NULL, NULL, NULL),
          "Ping");
    return now_usec() - start;
}

/* From cached to TOP, memory.high stays and the swap limit comes back. */
static usec_t time_writes(const char *cgroup) {
    check(cgroup_write(cgroup, "memory.swap.max", "max"), cgroup);
    check(cgroup_write(cgroup, "cgroup.freeze", "1"), cgroup);
    wait_frozen(cgroup);

    usec_t start = now_usec();
    check(cgroup_write(cgroup, "cgroup.freeze", "0"), cgroup);
    check(cgroup_write(cgroup, "memory.swap.max", "128M"), cgroup);
    return now_usec() - start;
}

int main(int argc, char *argv[]) {
    _cleanup_(sd_bus_flush_close_unrefp) sd_bus *bus = NULL;
    char app[CGROUP_PATH_MAX], twin[CGROUP_PATH_MAX];
    usec_t calls[ROUNDS], pings[ROUNDS], writes[ROUNDS];

    if (argc != 3)
        errx(2, "usage: time-thaw APP-PID TWIN-PID");
    pid_t pid = (pid_t) strtol(argv[1], NULL, 10);
    check(proc_read_cgroup(pid, app, sizeof app), argv[1]);
    check(proc_read_cgroup((pid_t) strtol(argv[2], NULL, 10), twin, sizeof twin), argv[2]);
    check(sd_bus_open_system(&bus), "the bus");

    set_state(bus, pid, "TOP");
    for (int i = 0; i < ROUNDS; i++) {
        calls[i] = time_set_state(bus, pid, app);
        pings[i] = time_ping(bus);
        writes[i] = time_writes(twin);
    }
    printf("%" PRIu64 " %" PRIu64 " %" PRIu64 "\n", median(calls, ROUNDS), median(pings, ROUNDS),
           median(writes, ROUNDS));
    return EXIT_SUCCESS;
}
