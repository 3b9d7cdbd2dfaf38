/* Finds out who is growing, and whose memory is in use: a thread that scans the processes at the killer's
 * request, which comes only while memory moves. Mapped pages of a process that gets no CPU time are as cold
 * as unmapped ones.
 *
 * It has ordinary priority, and the killer never waits for it. */
#pragma once

#include <semaphore.h>

#include "monitor/hot-pages.h"
#include "monitor/usage-scan.h"
#include "shared/report-queue.h"

#define VITAL_APPS_MAX 8

/* A cgroup with vital processes that are running. */
typedef struct VitalApp {
    char cgroup[CGROUP_PATH_MAX];
    pid_t pid; /* the largest of them */
    uint64_t start_time;
    uint64_t largest, bytes, anon;
} VitalApp;

typedef struct VitalApps {
    VitalApp apps[VITAL_APPS_MAX];
    size_t n;
} VitalApps;

typedef struct Surveyor {
    ScanSources sources;
    Outbox *outbox;
    sem_t requests;

    /* The thread's own. */
    UsageTable next;
    HotPages hot_pages;

    pthread_mutex_t lock; /* for the rest; the thread, which alone writes usage, reads that without it */
    bool requested, shielding, measuring;
    UsageTable usage;
    WorkingSet working_set;
    VitalApps vital;
} Surveyor;

int surveyor_init(Surveyor *surveyor, const ScanSources *sources, Outbox *outbox);
/* The thread lasts as long as the program. */
int surveyor_start(Surveyor *surveyor);
/* One survey, in the calling thread, for a surveyor that is not started. */
void surveyor_survey(Surveyor *surveyor);

/* For the killer. With shielding, the survey ends in a REPORT_SHIELD; so does the first one without. With
 * measuring, it finds out which mapped pages are in use: see hot-pages.h. */
void surveyor_request(Surveyor *surveyor, bool shielding, bool measuring);
WorkingSet surveyor_get_working_set(Surveyor *surveyor);
/* A copy of the last survey's table; an empty one before the first. */
void surveyor_get_usage(Surveyor *surveyor, UsageTable *ret);
/* What to protect, and by how much. None while there is no call for it. */
void surveyor_get_vital_apps(Surveyor *surveyor, VitalApps *ret);
