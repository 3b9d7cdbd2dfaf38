#include "base/timer.h"

int timer_set(sd_event *event, sd_event_source **timer, usec_t when, sd_event_time_handler_t handler,
              void *userdata) {
    if (when == USEC_INFINITY)
        return *timer ? sd_event_source_set_enabled(*timer, SD_EVENT_OFF) : 0;
    if (!*timer)
        return sd_event_add_time(event, timer, CLOCK_MONOTONIC, when, USEC_PER_MSEC, handler, userdata);

    int r = sd_event_source_set_time(*timer, when);
    return r < 0 ? r : sd_event_source_set_enabled(*timer, SD_EVENT_ONESHOT);
}
