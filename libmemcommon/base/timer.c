#include "base/timer.h"

int timer_move(sd_event_source *timer, usec_t when) {
    int r = sd_event_source_set_time(timer, when);

    return r < 0
               ? r
               : sd_event_source_set_enabled(timer, when == USEC_INFINITY ? SD_EVENT_OFF : SD_EVENT_ONESHOT);
}

int timer_set(sd_event *event, sd_event_source **timer, usec_t when, sd_event_time_handler_t handler,
              void *userdata) {
    if (*timer)
        return timer_move(*timer, when);
    return when == USEC_INFINITY
               ? 0
               : sd_event_add_time(event, timer, CLOCK_MONOTONIC, when, USEC_PER_MSEC, handler, userdata);
}
