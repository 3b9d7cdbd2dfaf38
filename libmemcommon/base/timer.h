/* One-shot timers on the event loop. */
#pragma once

#include <systemd/sd-event.h>

#include "base/macro.h"

/* Creates or moves a timer, to a time on the monotonic clock. USEC_INFINITY turns it off.
 * sd-event's default slack of 250 ms is replaced with one of a millisecond. */
int timer_set(sd_event *event, sd_event_source **timer, usec_t when, sd_event_time_handler_t handler,
              void *userdata);
/* Moves a timer that timer_set() has made. */
int timer_move(sd_event_source *timer, usec_t when);
