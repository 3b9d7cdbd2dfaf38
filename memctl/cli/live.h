/* What commands share that run until they are stopped: an event loop that a signal ends in good order, so
 * that a terminal is put back and a file is completed. */
#pragma once

#include <systemd/sd-event.h>

#include "base/macro.h"
#include "base/timer.h"

/* A daemon that is silent for this long is reported as such, and the rest of the view goes on. */
#define LIVE_CALL_TIMEOUT (5 * USEC_PER_SEC)

/* Ctrl-C, SIGTERM and a hang-up end the loop with 0. The timer is due at once; without a tick there is none.
 * It belongs to the loop, and ret_timer may be NULL. Logs its failure. */
int live_new(sd_event_time_handler_t tick, void *userdata, sd_event **ret, sd_event_source **ret_timer);
int live_add_signal(sd_event *event, int number, sd_event_signal_handler_t handler, void *userdata);

/* Says on stderr that recording has begun, and runs the loop for so long; 0 is until a signal. */
int live_record(sd_event *event, usec_t duration, const char *notice);
