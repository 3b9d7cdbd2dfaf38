/* A thread that stands in when the killer is 2 s late: if memory is short it kills one candidate, and
 * again every 2 s. It sleeps on a timer that the killer keeps moving, so it costs no wake-ups. */
#pragma once

#include <stdatomic.h>

#include "kill/selector.h"
#include "monitor/sampler.h"

typedef struct Watchdog {
    int timer_fd;
    atomic_uint heartbeat;
    Sampler sampler;
    Selector selector;
    pthread_t thread;
} Watchdog;

/* The thread lasts as long as the program. */
int watchdog_start(Watchdog *watchdog, CrossThread *shared);
/* The killer will next be heard from at this time. USEC_INFINITY: whenever the kernel wakes it. */
void watchdog_expect(Watchdog *watchdog, usec_t when);
