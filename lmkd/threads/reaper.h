/* Hurries a killed process's memory back: lifts its priority, and frees its pages with process_mrelease()
 * even if it cannot run. That call can block, so it has threads of its own, and a kill never waits for them.
 */
#pragma once

#include <semaphore.h>

#include "exchange/report-queue.h"

/* Two, so that one victim with a stuck mmap lock does not hold up the next. */
#define REAPER_THREADS 2
#define REAPER_QUEUE_MAX 32

typedef struct Reaper {
    pthread_mutex_t lock;
    sem_t waiting;
    Process queue[REAPER_QUEUE_MAX];
    size_t first, n;
    ReportQueue *reports;
} Reaper;

void reaper_init(Reaper *reaper, ReportQueue *reports);
/* The threads last as long as the program. */
int reaper_start(Reaper *reaper);
/* Borrows the handle. When the queue is full, the process is left to exit on its own. */
void reaper_submit(Reaper *reaper, const Process *process);
