/* Finds out who is growing, and whose memory is in use: a thread that scans the processes at the killer's
 * request, which comes only while memory moves. Mapped pages of a process that gets no CPU time are as cold
 * as unmapped ones.
 *
 * It has ordinary priority, and the killer never waits for it. */
#pragma once

#include <semaphore.h>
#include <stdatomic.h>

#include "monitor/hot-pages.h"
#include "monitor/usage-scan.h"
#include "shared/report-queue.h"

#define VITAL_APPS_MAX 8

/* Whose mapped pages are told apart: see hot-pages.h. */
typedef enum Measuring {
    MEASURING_NONE,
    MEASURING_FOCUSED,
    MEASURING_VITAL,
} Measuring;

/* A cgroup with vital processes that are running. */
typedef struct VitalApp {
    char cgroup[CGROUP_PATH_MAX];
    pid_t pid; /* the largest of them */
    uint64_t start_time;
    uint64_t largest, bytes, anon;
    bool focused;
} VitalApp;

typedef struct VitalApps {
    VitalApp apps[VITAL_APPS_MAX];
    size_t n;
} VitalApps;

typedef struct WorkingSetMonitor {
    ScanSources sources;
    ReportQueue *reports;
    sem_t requests;
    atomic_bool reports_all; /* each scan, and not only those while protecting */

    struct {
        UsageTable next;
        HotPages hot_pages;
        Measuring measuring;
    } thread; /* no other touches these */

    pthread_mutex_t lock; /* for the rest; the thread, which alone writes usage, reads that without it */
    bool requested, protecting;
    Measuring measuring;
    UsageTable usage;
    WorkingSet working_set;
    VitalApps vital;
} WorkingSetMonitor;

int working_set_init(WorkingSetMonitor *working_set, const ScanSources *sources, ReportQueue *reports);
/* The thread lasts as long as the program. */
int working_set_start(WorkingSetMonitor *working_set);
/* Does one scan in the calling thread, for a monitor that is not started. */
void working_set_scan(WorkingSetMonitor *working_set);

/* For the killer. While protecting is set, and once after, the scan ends in a REPORT_SCANNED. */
void working_set_request(WorkingSetMonitor *working_set, bool protecting, Measuring measuring);
/* For the main thread: asks for another such scan, if the last one was to protect. */
void working_set_refresh(WorkingSetMonitor *working_set);
bool working_set_is_protecting(WorkingSetMonitor *working_set);
WorkingSet working_set_get(WorkingSetMonitor *working_set);
/* A copy of the last background scan's table; an empty one before the first. */
void working_set_get_usage(WorkingSetMonitor *working_set, UsageTable *ret);
/* What to protect, and by how much. None while there is no call for it. */
void working_set_get_vital_apps(WorkingSetMonitor *working_set, VitalApps *ret);
