/* A thread that acts when the killer is 2 s late. First it raises the killer above other real-time tasks. If
 * that does not help and memory is short, it kills one candidate, and again every 2 s. It sleeps on a timer
 * that the killer keeps moving, so it costs no wake-ups. */
#pragma once

#include "threads/cross-thread.h"

typedef struct Watchdog Watchdog;

/* The thread lasts as long as the program. */
int watchdog_start(CrossThread *shared, Watchdog **ret);
/* Comes before the first watchdog_expect(). */
void watchdog_set_killer(Watchdog *watchdog, pthread_t killer);
/* Has it touch its stack and its tables, once. A device that always has much free memory need not pay for
 * those. */
void watchdog_rehearse(Watchdog *watchdog);
/* The killer will next be heard from at this time. USEC_INFINITY: whenever the kernel wakes it. */
void watchdog_expect(Watchdog *watchdog, usec_t when);
