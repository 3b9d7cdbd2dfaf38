/* Tells of a fixed size that was not enough: once in the log, and to `memctl doctor` for as long as the
 * daemon runs. docs/capacity.md lists the sizes. */
#pragma once

#include <systemd/sd-event.h>

#include "base/macro.h"

typedef struct Capacity {
    unsigned size;
    const char *text;
} Capacity;

void capacity_exceeded(const Capacity *capacity);

/* For any thread: it neither allocates nor waits. The text is a whole sentence that has %u for the size, and
 * says what was done instead. */
#define CAPACITY_EXCEEDED(size, text)                                                                        \
    do {                                                                                                     \
        static const Capacity capacity_ = { size, text };                                                    \
        capacity_exceeded(&capacity_);                                                                       \
    } while (false)

/* For the main thread: the sentences so far, in the order in which they came, and NULL after the last. Each
 * lasts until the next call. */
const char *capacity_get_exceeded(size_t index);

/* Has the loop log them. */
int capacity_attach_event(sd_event *event, sd_event_source **ret);
