#include "monitor/pressure-events.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/eventfd.h>

#include "base/fileio.h"
#include "base/log.h"

/* Without CAP_SYS_RESOURCE, the kernel takes only windows that are multiples of this. */
#define UNPRIVILEGED_WINDOW (2 * USEC_PER_SEC)
/* The least stall in the shortest window: the kernel then tells of any reclaim within about 50 ms. */
#define RECLAIM_TRIGGER_STALL 500
#define RECLAIM_TRIGGER_WINDOW (500 * USEC_PER_MSEC)
#define MEMCG_V1 "/sys/fs/cgroup/memory/"

typedef struct Trigger {
    const char *kind;
    int64_t stall_ms; /* 0 is not armed */
} Trigger;

const char *event_source_name(EventSource source) {
    static const char *const names[] = {
        [SOURCE_PSI] = "psi",
        [SOURCE_VMPRESSURE] = "vmpressure",
        [SOURCE_TIMER] = "timer",
        [SOURCE_NONE] = "none",
    };

    return names[source];
}

static void close_levels(PressureEvents *events) {
    for (Level level = 0; level < LEVEL_COUNT; level++)
        events->fds[level] = safe_close(events->fds[level]);
}

void pressure_events_close(PressureEvents *events) {
    close_levels(events);
    if (events->tracer)
        events->tracer = tracer_free(events->tracer);
}

static int psi_arm(int *ret_fd, const char *kind, usec_t stall, usec_t window) {
    char trigger[48];

    _cleanup_close_ int fd = open("/proc/pressure/memory", O_RDWR | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return negative_errno();
    if (stall == 0)
        return 0;

    /* The kernel overwrites the last byte, so the terminator goes too. */
    int n = snprintf(trigger, sizeof trigger, "%s %" PRIu64 " %" PRIu64, kind, MIN(stall, window), window);
    if (write(fd, trigger, (size_t) n + 1) < 0)
        return negative_errno();
    *ret_fd = TAKE_FD(fd);
    return 0;
}

/* In a window other than the configured one, each threshold stays the same share of it. */
static int psi_arm_all(PressureEvents *events, const Settings *settings, usec_t window) {
    static const Trigger fixed[LEVEL_COUNT] = {
        [LEVEL_LOW] = { "some", 70 },
        [LEVEL_MEDIUM] = { "some", 100 },
        [LEVEL_CRITICAL] = { "full", 70 },
    };
    const Trigger configured[LEVEL_COUNT] = {
        [LEVEL_MEDIUM] = { "some", settings->psi_partial_stall_ms },
        [LEVEL_CRITICAL] = { "full", settings->psi_complete_stall_ms },
    };
    const Trigger *triggers = settings_strategy(settings) == STRATEGY_PSI ? configured : fixed;

    for (Level level = LEVEL_LOW; level < LEVEL_COUNT; level++) {
        usec_t stall = (usec_t) triggers[level].stall_ms * window / (usec_t) settings->psi_window_size_ms;

        int r = psi_arm(&events->fds[level], triggers[level].kind, stall, window);
        if (r < 0) {
            close_levels(events);
            return r;
        }
    }
    return 0;
}

static int psi_open(PressureEvents *events, const Settings *settings) {
    usec_t asked = (usec_t) settings->psi_window_size_ms * USEC_PER_MSEC, window = asked;

    int r = psi_arm_all(events, settings, window);
    if (r == -EINVAL)
        r = psi_arm_all(events, settings, window = roundup(asked, UNPRIVILEGED_WINDOW));

    if (r >= 0 && settings->predict && window == asked)
        (void) psi_arm(&events->fds[LEVEL_NONE], "some", RECLAIM_TRIGGER_STALL, RECLAIM_TRIGGER_WINDOW);

    if (r == -ENOENT || r == -EOPNOTSUPP)
        snprintf(events->why, sizeof events->why, "the kernel has no PSI, or was not booted with psi=1");
    else if (r < 0)
        snprintf(events->why, sizeof events->why, "PSI cannot be armed (%s)", strerror(-r));
    else if (window != asked)
        snprintf(events->why, sizeof events->why,
                 "the kernel has PSI, with a window of %" PRIu64
                 " ms: it refused a shorter one, as it does without CAP_SYS_RESOURCE",
                 window / USEC_PER_MSEC);
    else
        snprintf(events->why, sizeof events->why, "the kernel has PSI");
    return r;
}

static int vmpressure_open(PressureEvents *events) {
    _cleanup_close_ int level_fd = open(MEMCG_V1 "memory.pressure_level", O_RDONLY | O_CLOEXEC);
    int r = level_fd < 0 ? negative_errno() : 0;

    for (Level level = LEVEL_LOW; r >= 0 && level < LEVEL_COUNT; level++) {
        char request[64];

        /* "local" leaves out the pressure in cgroups that are at their own limits. */
        events->fds[level] = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
        snprintf(request, sizeof request, "%d %d %s,local", events->fds[level], level_fd, level_name(level));
        r = events->fds[level] < 0 ? negative_errno()
                                   : write_attribute(MEMCG_V1 "cgroup.event_control", request);
    }
    if (r < 0) {
        size_t n = strlen(events->why);

        close_levels(events);
        snprintf(events->why + n, sizeof events->why - n, "; vmpressure %s",
                 r == -ENOENT ? "needs cgroup v1's memory controller" : "cannot be armed");
    }
    return r;
}

void pressure_events_open(PressureEvents *ret, const Settings *settings) {
    Problem problem = { 0 };

    *ret = PRESSURE_EVENTS_NULL;
    string_copy(ret->why, sizeof ret->why, "ro.lmk.use_psi is false");
    if (settings->use_psi && psi_open(ret, settings) >= 0)
        ret->source = SOURCE_PSI;
    else
        ret->source = vmpressure_open(ret) >= 0 ? SOURCE_VMPRESSURE : SOURCE_TIMER;

    if (settings->use_bpf && tracer_open(&ret->tracer, &problem) < 0)
        log_warning("Following reclaim through vmstat, without the rule DIRECT_RECL_STUCK: %s", problem.text);
}

bool pressure_events_signal_reclaim(const PressureEvents *events) {
    return events->fds[LEVEL_NONE] >= 0 || events->source == SOURCE_VMPRESSURE;
}

void pressure_events_prepare(const PressureEvents *events, struct pollfd fds[static PRESSURE_EVENT_FDS]) {
    for (Level level = 0; level < LEVEL_COUNT; level++)
        fds[level] = (struct pollfd){ .fd = events->fds[level],
                                      .events = events->source == SOURCE_PSI ? POLLPRI : POLLIN };
    fds[LEVEL_COUNT] =
        (struct pollfd){ .fd = events->tracer ? tracer_fd(events->tracer) : -1, .events = POLLIN };
}

Level pressure_events_dispatch(PressureEvents *events, const struct pollfd fds[static PRESSURE_EVENT_FDS]) {
    Level highest = LEVEL_NONE;

    for (Level level = 0; level < LEVEL_COUNT; level++) {
        eventfd_t count;

        if (fds[level].revents & (POLLERR | POLLNVAL)) /* would spin at real-time priority */
            events->fds[level] = safe_close(events->fds[level]);
        else if (fds[level].revents)
            highest = level;
        if (fds[level].revents & POLLIN)
            (void) eventfd_read(fds[level].fd, &count);
    }
    return highest;
}
