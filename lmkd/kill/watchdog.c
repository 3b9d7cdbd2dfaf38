#include "kill/watchdog.h"

#include <sys/timerfd.h>

#include "base/worker.h"
#include "policy/policy.h"
#include "shared/realtime.h"

#define PATIENCE (2 * USEC_PER_SEC)
/* After the whole program was stopped and continued, both threads wake together. */
#define SECOND_LOOK (100 * USEC_PER_MSEC)
/* After a minute the killer is not coming back, and a restart by systemd is the cure. */
#define TIMEOUTS_BEFORE_ABORT 30

static struct timespec timespec_from_usec(usec_t usec) {
    return (struct timespec){ .tv_sec = (time_t) (usec / USEC_PER_SEC),
                              .tv_nsec = (long) (usec % USEC_PER_SEC * 1000) };
}

void watchdog_expect(Watchdog *w, usec_t when) {
    struct itimerspec timer = { 0 };

    if (when != USEC_INFINITY)
        timer = (struct itimerspec){ timespec_from_usec(PATIENCE), timespec_from_usec(when + PATIENCE) };
    w->heartbeat++;
    (void) timerfd_settime(w->timer_fd, TFD_TIMER_ABSTIME, &timer, NULL);
}

static void kill_if_short(Watchdog *w) {
    _cleanup_(quarry_done) Quarry quarry = QUARRY_NULL;
    Hunter *hunter = &w->hunter;
    MemorySample sample;
    Settings settings;
    const char *file;

    if (sensor_read(&w->sensor, &sample, &file) < 0)
        return;
    shared_get_settings(hunter->shared, &settings, NULL);

    const Gauges gauges = gauges_compute(&settings, &sample);
    if (!gauges_exhausted(&gauges) || hunter_begin(hunter, &settings, 0) < 0)
        return;

    Verdict verdict = { .reason = KILL_WATCHDOG, .figures = figures_from_sample(&sample, &gauges) };
    verdict_explain(&verdict, "lmkd watchdog timed out while memory is short");

    if (hunter_next_worthwhile(hunter, &verdict, &quarry))
        hunter_kill(hunter, &quarry, &verdict);
}

static void *watchdog_thread(void *userdata) {
    Watchdog *w = userdata;
    unsigned timeouts = 0, last_heartbeat = 0;

    (void) realtime_set_priority(PRIORITY_WATCHDOG); /* the killer reports a refusal */
    for (;;) {
        uint64_t expirations;

        if (read(w->timer_fd, &expirations, sizeof expirations) < 0)
            continue;

        unsigned heartbeat = w->heartbeat;
        usleep(SECOND_LOOK);
        if (w->heartbeat != heartbeat)
            continue;

        timeouts = heartbeat == last_heartbeat ? timeouts + 1 : 1;
        last_heartbeat = heartbeat;
        if (timeouts > TIMEOUTS_BEFORE_ABORT)
            abort();
        outbox_post(&w->hunter.shared->outbox, &(Report){ .kind = REPORT_HANG });
        kill_if_short(w);
    }
    return NULL;
}

int watchdog_start(Watchdog *w, Shared *shared) {
    int r;

    w->timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);
    if (w->timer_fd < 0)
        return negative_errno();
    if ((r = sensor_open(&w->sensor)) < 0 || (r = hunter_init(&w->hunter, shared, SCAN_URGENT)) < 0)
        return r;
    return thread_start(&w->thread, "watchdog", watchdog_thread, w);
}
