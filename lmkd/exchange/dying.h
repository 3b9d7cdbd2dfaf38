/* The processes that have been killed and have not yet given their memory back. That memory counts as on
 * its way, so one shortage does not cost two apps. Any thread adds; only the killer removes. */
#pragma once

#include <poll.h>

#include "config/settings.h"
#include "exchange/report-queue.h"

/* The members of a larger kill are small ones, and quickly gone. */
#define DYING_MAX 64

typedef struct DyingProcess {
    Process process;
    bool is_victim; /* and not one of its relatives */
    usec_t since;
    uint64_t bytes;
    uint64_t kernel; /* the part of that which its status does not show */
} DyingProcess;

typedef struct Dying {
    pthread_mutex_t lock;
    DyingProcess entries[DYING_MAX];
    size_t n;
} Dying;

typedef struct DyingSummary {
    uint64_t bytes;
    usec_t last_kill; /* of those that are left; 0 if none is */
    usec_t deadline;  /* the first, or USEC_INFINITY */
} DyingSummary;

void dying_init(Dying *dying);

/* Borrows the handle. status is the process's from before the kill; NULL for a victim's relative. */
void dying_add(Dying *dying, const Process *process, const ProcStatus *status, uint64_t kernel);
DyingSummary dying_summarize(Dying *dying);
/* Until when no decision is made, to let the last victim go; 0 if nobody is dying. */
usec_t dying_wait_until(const DyingSummary *summary, const Settings *settings);
/* For the killer: measures again, and reports and forgets those that are gone or past their deadline. */
void dying_refresh(Dying *dying, ReportQueue *reports);
/* For the killer: the pidfds to wait on. Returns how many. */
size_t dying_prepare(Dying *dying, struct pollfd fds[static DYING_MAX]);
