#include "killer/watchdog.h"

#include <sys/eventfd.h>
#include <sys/timerfd.h>

#include "exchange/realtime.h"
#include "victim/selector.h"

#define HANG_TIMEOUT (2 * USEC_PER_SEC)
/* Time for a killer that was only starved, or stopped with the whole program, to show that it runs. */
#define SECOND_LOOK (100 * USEC_PER_MSEC)
/* After a minute the killer is not coming back, and a restart by systemd is the cure. */
#define TIMEOUTS_BEFORE_ABORT 30
/* After this the killer tries its own priority again, which costs one late look if that is still too low. */
#define RAISED_TIME (60 * USEC_PER_SEC)

struct Watchdog {
    pthread_t killer; /* set before the timer first runs */
    atomic_bool raised;
    usec_t raised_until; /* this and the next are the killer's own */
    bool asked_to_rehearse;
    int timer_fd, rehearse_fd;
    atomic_uint heartbeat;
    Selector selector;
};

static struct timespec timespec_from_usec(usec_t usec) {
    return (struct timespec){ .tv_sec = (time_t) (usec / USEC_PER_SEC),
                              .tv_nsec = (long) (usec % USEC_PER_SEC * 1000) };
}

static void raise_killer(Watchdog *w, bool raised) {
    (void) pthread_setschedprio(w->killer, raised ? PRIORITY_KILLER_RAISED : PRIORITY_KILLER);
    w->raised = raised;
}

void watchdog_set_killer(Watchdog *w, pthread_t killer) {
    w->killer = killer;
}

void watchdog_expect(Watchdog *w, usec_t when) {
    struct itimerspec timer = { 0 };

    if (!w->raised)
        w->raised_until = 0;
    else if (w->raised_until == 0)
        w->raised_until = now_usec() + RAISED_TIME;
    else if (now_usec() >= w->raised_until)
        raise_killer(w, false);

    if (when != USEC_INFINITY)
        timer =
            (struct itimerspec){ timespec_from_usec(HANG_TIMEOUT), timespec_from_usec(when + HANG_TIMEOUT) };
    w->heartbeat++;
    (void) timerfd_settime(w->timer_fd, TFD_TIMER_ABSTIME, &timer, NULL);
}

static void kill_if_short(Watchdog *w) {
    _cleanup_(selection_done) Selection selection = SELECTION_NULL;
    Selector *s = &w->selector;

    if (selector_decide(s) < 0 || selector_kill_pending(s) || !s->decision.choice.victim)
        return;

    Verdict verdict = s->decision.verdict;
    verdict.reason = KILL_WATCHDOG;
    verdict_explain(&verdict, "lmkd watchdog timed out while memory is short");
    FOREACH_ARRAY(app, s->candidates.apps.apps, s->candidates.apps.n_apps)
        if (app->eligible &&
            (selector_take(s, app, &selection) < 0 || selector_kill(s, &selection, &verdict)))
            return;
}

/* Returns without that if the killer is late first. */
static void rehearse_when_asked(Watchdog *w) {
    struct pollfd fds[] = { { w->rehearse_fd, POLLIN }, { w->timer_fd, POLLIN } };

    if (poll(fds, ELEMENTSOF(fds), -1) <= 0 || fds[1].revents)
        return;
    (void) realtime_set_priority(PRIORITY_KILLER);
    selector_prefault(&w->selector);
    (void) realtime_set_priority(PRIORITY_WATCHDOG);
}

void watchdog_rehearse(Watchdog *w) {
    if (!w->asked_to_rehearse)
        (void) eventfd_write(w->rehearse_fd, 1);
    w->asked_to_rehearse = true;
}

static void *watchdog_thread(void *userdata) {
    Watchdog *w = userdata;
    unsigned timeouts = 0, last_heartbeat = 0;

    (void) realtime_set_priority(PRIORITY_WATCHDOG); /* the killer reports a refusal */
    rehearse_when_asked(w);
    for (;;) {
        uint64_t expirations;

        if (read(w->timer_fd, &expirations, sizeof expirations) < 0)
            continue;

        unsigned heartbeat = w->heartbeat;
        raise_killer(w, true);
        usleep(SECOND_LOOK);
        if (w->heartbeat != heartbeat)
            continue;
        raise_killer(w, false); /* it may be spinning */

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

    w->timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);
    w->rehearse_fd = eventfd(0, EFD_CLOEXEC);
    if (w->timer_fd < 0 || w->rehearse_fd < 0)
        return negative_errno();

    int r = selector_init(&w->selector, shared, THREAD_WATCHDOG);
    return r < 0 ? r : thread_start(NULL, THREAD_WATCHDOG, watchdog_thread, w);
}
