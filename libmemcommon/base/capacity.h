/* Tells of a fixed size that was not enough: once in the log, and to `memctl doctor` for as long as the
 * daemon runs. docs/capacity.md lists the sizes. */
#pragma once

#include <systemd/sd-event.h>

#include "base/macro.h"

/* For any thread: it neither allocates nor waits. The text is a literal, and a whole sentence that names the
 * size and what was done instead. */
void capacity_exceeded(const char *text);

/* The texts so far, in the order in which they came; NULL after the last. */
const char *capacity_get_exceeded(size_t index);

/* Has the loop log them. */
int capacity_attach_event(sd_event *event, sd_event_source **ret);
