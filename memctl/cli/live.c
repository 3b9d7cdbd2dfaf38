#include "cli/live.h"

#include <signal.h>
#include <stdio.h>

#include "base/log.h"

int live_add_signal(sd_event *event, int number, sd_event_signal_handler_t handler, void *userdata) {
    sigset_t set;

    sigemptyset(&set);
    sigaddset(&set, number);
    if (sigprocmask(SIG_BLOCK, &set, NULL) < 0)
        return negative_errno();
    return sd_event_add_signal(event, NULL, number, handler, userdata);
}

static bool under_nohup(void) {
    struct sigaction action;

    return sigaction(SIGHUP, NULL, &action) == 0 && action.sa_handler == SIG_IGN;
}

int live_new(sd_event_time_handler_t tick, void *userdata, sd_event **ret, sd_event_source **ret_timer) {
    _cleanup_(sd_event_unrefp) sd_event *event = NULL;
    _cleanup_(sd_event_source_unrefp) sd_event_source *timer = NULL;
    int r;

    if ((r = sd_event_new(&event)) < 0 || (r = live_add_signal(event, SIGINT, NULL, NULL)) < 0 ||
        (r = live_add_signal(event, SIGTERM, NULL, NULL)) < 0 ||
        (!under_nohup() && (r = live_add_signal(event, SIGHUP, NULL, NULL)) < 0) ||
        (tick &&
         ((r = sd_event_add_time(event, &timer, CLOCK_MONOTONIC, 0, USEC_PER_MSEC, tick, userdata)) < 0 ||
          (r = sd_event_source_set_exit_on_failure(timer, true)) < 0 ||
          (r = sd_event_source_set_floating(timer, true)) < 0)))
        return log_error_errno(r, "Cannot set up the event loop: %m");
    if (ret_timer)
        *ret_timer = timer;
    *ret = TAKE_PTR(event);
    return 0;
}

int live_record(sd_event *event, usec_t duration, const char *notice) {
    if (duration > 0) {
        int r = sd_event_add_time_relative(event, NULL, CLOCK_MONOTONIC, duration, USEC_PER_MSEC, NULL, NULL);
        if (r < 0)
            return log_error_errno(r, "Cannot start recording: %m");
    }
    fprintf(stderr, "%s\n", notice);
    return sd_event_loop(event);
}
