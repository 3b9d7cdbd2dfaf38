#include "cli/live.h"

#include <signal.h>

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
    int r;

    if ((r = sd_event_new(&event)) < 0 || (r = live_add_signal(event, SIGINT, NULL, NULL)) < 0 ||
        (r = live_add_signal(event, SIGTERM, NULL, NULL)) < 0 ||
        (!under_nohup() && (r = live_add_signal(event, SIGHUP, NULL, NULL)) < 0) ||
        (tick &&
         ((r = sd_event_add_time(event, ret_timer, CLOCK_MONOTONIC, 0, USEC_PER_MSEC, tick, userdata)) < 0 ||
          (r = sd_event_source_set_exit_on_failure(*ret_timer, true)) < 0)))
        return log_error_errno(r, "Cannot set up the event loop: %m");
    *ret = TAKE_PTR(event);
    return 0;
}
