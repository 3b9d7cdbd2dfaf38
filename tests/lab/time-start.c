/* time-start UNIT SCORE: starts a service in system.slice again and again, and times how long after its
 * cgroup has a process that has the score and a memory.high. Prints the median and that of a ping to
 * memlimiterd, in microseconds. Run it in a guest only. */
#include <err.h>
#include <stdio.h>
#include <systemd/sd-bus.h>

#include "base/constants.h"
#include "kernel/cgroup.h"
#include "kernel/procfs.h"
#include "median.h"

#define ROUNDS 11
#define PAUSE USEC_PER_MSEC
#define SETTLE (300 * USEC_PER_MSEC)

static void call(sd_bus *bus, const char *member, const char *unit) {
    if (sd_bus_call_method(bus, "org.freedesktop.systemd1", "/org/freedesktop/systemd1",
                           "org.freedesktop.systemd1.Manager", member, NULL, NULL, "ss", unit, "replace") < 0)
        errx(EXIT_FAILURE, "%s failed", member);
}

static int keep_pid(pid_t pid, void *ret) {
    *(pid_t *) ret = pid;
    return 0;
}

static pid_t member_of(const char *cgroup) {
    pid_t pid = 0;

    (void) cgroup_foreach_pid(cgroup, false, keep_pid, &pid);
    return pid;
}

static usec_t time_start(sd_bus *bus, const char *unit, int wanted) {
    char cgroup[CGROUP_PATH_MAX];
    int score;
    pid_t pid;

    snprintf(cgroup, sizeof cgroup, "/system.slice/%s", unit);
    call(bus, "StartUnit", unit);
    while ((pid = member_of(cgroup)) == 0)
        usleep(PAUSE);

    usec_t start = now_usec();
    while (proc_read_score(pid, &score) < 0 || score != wanted ||
           cgroup_read_limit(cgroup) == CGROUP_UNLIMITED)
        usleep(PAUSE);
    usec_t took = now_usec() - start;

    usleep(SETTLE);
    call(bus, "StopUnit", unit);
    do
        usleep(SETTLE);
    while (member_of(cgroup) != 0);
    return took;
}

int main(int argc, char *argv[]) {
    _cleanup_(sd_bus_flush_close_unrefp) sd_bus *bus = NULL;
    usec_t starts[ROUNDS], pings[ROUNDS];

    if (argc != 3)
        errx(2, "usage: time-start UNIT SCORE");
    if (sd_bus_open_system(&bus) < 0)
        errx(EXIT_FAILURE, "cannot reach the bus");

    for (int i = 0; i < ROUNDS; i++) {
        starts[i] = time_start(bus, argv[1], (int) strtol(argv[2], NULL, 10));
        pings[i] = now_usec();
        if (sd_bus_call_method(bus, LIMITER_BUS_NAME, LIMITER_BUS_PATH, "org.freedesktop.DBus.Peer", "Ping",
                               NULL, NULL, NULL) < 0)
            errx(EXIT_FAILURE, "Ping failed");
        pings[i] = now_usec() - pings[i];
    }
    printf("%" PRIu64 " %" PRIu64 "\n", median(starts, ROUNDS), median(pings, ROUNDS));
    return EXIT_SUCCESS;
}
