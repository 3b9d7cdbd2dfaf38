#include "kill/watchdog.h"

#include <sys/timerfd.h>

#include "kill/selector.h"
#include "monitor/sampler.h"
#include "policy/policy.h"
#include "shared/realtime.h"

#define HANG_TIMEOUT (2 * USEC_PER_SEC)
/* After the whole program was stopped and continued, both threads wake together. */
#define SECOND_LOOK (100 * USEC_PER_MSEC)
/* After a minute the killer is not coming back, and a restart by systemd is the cure. */
#define TIMEOUTS_BEFORE_ABORT 30

struct Watchdog {
    int timer_fd;
    atomic_uint heartbeat;
    Sampler sampler;
    Selector selector;
};

static struct timespec timespec_from_usec(usec_t usec) {
    return (struct timespec){ .tv_sec = (time_t) (usec / USEC_PER_SEC),
                              .tv_nsec = (long) (usec % USEC_PER_SEC * 1000) };
}

void watchdog_expect(Watchdog *w, usec_t when) {
    struct itimerspec timer = { 0 };

    if (when != USEC_INFINITY)
        timer =
            (struct itimerspec){ timespec_from_usec(HANG_TIMEOUT), timespec_from_usec(when + HANG_TIMEOUT) };
    w->heartbeat++;
    (void) timerfd_settime(w->timer_fd, TFD_TIMER_ABSTIME, &timer, NULL);
}

static void kill_if_short(Watchdog *w) {
    _cleanup_(selection_done) Selection selection = SELECTION_NULL;
    Selector *selector = &w->selector;
    MemorySample sample;
    Settings settings;
    const char *file;

    if (sampler_read(&w->sampler, &sample, &file) < 0)
        return;
    cross_thread_get_settings(selector->shared, &settings, NULL);

    const Metrics metrics = metrics_compute(&settings, &sample);
    if (!metrics_exhausted(&metrics) || selector_begin(selector, &settings, 0) < 0)
        return;

    Verdict verdict = { .reason = KILL_WATCHDOG, .figures = figures_from_sample(&sample, &metrics) };
    verdict_explain(&verdict, "lmkd watchdog timed out while memory is short");

    if (selector_next_worthwhile(selector, &verdict, &selection))
        selector_kill(selector, &selection, &verdict);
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
        report_queue_post(&w->selector.shared->reports, &(Report){ .kind = REPORT_HANG });
        kill_if_short(w);
    }
    return NULL;
}

int watchdog_start(CrossThread *shared, Watchdog **ret) {
    static Watchdog watchdog;
    Watchdog *w = *ret = &watchdog;
    int r;

    w->timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);
    if (w->timer_fd < 0)
        return negative_errno();
    if ((r = sampler_open(&w->sampler)) < 0 || (r = selector_init(&w->selector, shared, THREAD_WATCHDOG)) < 0)
        return r;
    return thread_start(NULL, THREAD_WATCHDOG, watchdog_thread, w);
}
