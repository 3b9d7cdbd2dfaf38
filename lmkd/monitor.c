#include "monitor.h"

#include <fcntl.h>
#include <stdio.h>

const char *event_source_name(EventSource source) {
    return source == SOURCE_PSI ? "psi" : "timer";
}

void monitor_close(Monitor *monitor) {
    for (Level level = 0; level < LEVEL_COUNT; level++)
        monitor->fds[level] = safe_close(monitor->fds[level]);
}

static int psi_arm(int *ret_fd, const char *kind, usec_t stall, usec_t window) {
    char trigger[48];

    if (stall == 0)
        return 0;

    _cleanup_close_ int fd = open("/proc/pressure/memory", O_RDWR | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return negative_errno();

    /* The kernel overwrites the last byte, so the terminator goes too. */
    int n = snprintf(trigger, sizeof trigger, "%s %" PRIu64 " %" PRIu64, kind, MIN(stall, window), window);
    if (write(fd, trigger, (size_t) n + 1) < 0)
        return negative_errno();
    *ret_fd = TAKE_FD(fd);
    return 0;
}

static int psi_open(Monitor *m, const Settings *settings) {
    usec_t window = (usec_t) settings->psi_window_size_ms * USEC_PER_MSEC;

    int r = psi_arm(&m->fds[LEVEL_MEDIUM], "some", (usec_t) settings->psi_partial_stall_ms * USEC_PER_MSEC,
                    window);
    if (r >= 0)
        r = psi_arm(&m->fds[LEVEL_CRITICAL], "full", (usec_t) settings->psi_complete_stall_ms * USEC_PER_MSEC,
                    window);
    if (r < 0)
        monitor_close(m);
    return r;
}

void monitor_open(Monitor *ret, const Settings *settings) {
    *ret = MONITOR_NULL;

    int r = psi_open(ret, settings);
    ret->source = r >= 0 ? SOURCE_PSI : SOURCE_TIMER;
    if (r >= 0)
        snprintf(ret->why, sizeof ret->why, "the kernel has PSI");
    else
        snprintf(ret->why, sizeof ret->why, "PSI cannot be armed: %s", strerror(-r));
}

void monitor_prepare(const Monitor *monitor, struct pollfd fds[static LEVEL_COUNT]) {
    for (Level level = 0; level < LEVEL_COUNT; level++)
        fds[level] = (struct pollfd){ .fd = monitor->fds[level], .events = POLLPRI };
}

Level monitor_dispatch(Monitor *monitor, const struct pollfd fds[static LEVEL_COUNT]) {
    Level highest = LEVEL_NONE;

    for (Level level = 0; level < LEVEL_COUNT; level++)
        if (fds[level].revents & (POLLERR | POLLNVAL)) /* would spin at real-time priority */
            monitor->fds[level] = safe_close(monitor->fds[level]);
        else if (fds[level].revents)
            highest = level;
    return highest;
}
