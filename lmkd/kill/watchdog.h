/* A thread that stands in when the killer is 2 s late: if memory is short it kills one candidate, and
 * again every 2 s. It sleeps on a timer that the killer keeps moving, so it costs no wake-ups. */
#pragma once

#include "kill/cross-thread.h"

typedef struct Watchdog Watchdog;

/* The thread lasts as long as the program. */
int watchdog_start(CrossThread *shared, Watchdog **ret);
/* The killer will next be heard from at this time. USEC_INFINITY: whenever the kernel wakes it. */
void watchdog_expect(Watchdog *watchdog, usec_t when);
