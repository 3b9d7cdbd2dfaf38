/* The thread "working-set", which scans the processes in the background to find out who is growing and whose
 * memory is in use. It does so at the killer's request, which comes only while memory moves or is short.
 *
 * It has ordinary priority, and the killer never waits for it. */
#pragma once

#include <semaphore.h>
#include <stdatomic.h>

#include "exchange/report-queue.h"
#include "monitor/hot-pages.h"
#include "monitor/usage-scan.h"
#include "policy/vital-apps.h"

/* Between two REPORT_LIMITED for one unit. */
#define LIMIT_REPORT_INTERVAL (10 * USEC_PER_SEC)

typedef struct Scanner {
    ScanSources sources;
    ReportQueue *reports;
    sem_t requests;
    atomic_bool reports_all; /* each scan, and not only those while protecting */
    atomic_uint generation;  /* of usage */

    struct {
        UsageTable next;
        HotPages hot_pages;
    } thread; /* no other touches these */

    pthread_mutex_t lock; /* for the rest; the thread, which alone writes usage, reads that without it */
    bool requested, protecting;
    UsageTable usage;
    VitalApps vital;
} Scanner;

int scanner_init(Scanner *scanner, const ScanSources *sources, ReportQueue *reports);
/* The thread lasts as long as the program. */
int scanner_start(Scanner *scanner);
/* Does one scan in the calling thread, for a scanner that is not started. */
void scanner_run_once(Scanner *scanner);

/* For the killer. While protecting is set, and once after, the scan ends in a REPORT_SCANNED. */
void scanner_request(Scanner *scanner, bool protecting);
/* For the main thread: asks for another such scan, always or if the last one was to protect. */
void scanner_refresh(Scanner *scanner, bool always);
bool scanner_is_protecting(Scanner *scanner);
/* A copy of the last background scan's table; an empty one before the first. */
void scanner_get_usage(Scanner *scanner, UsageTable *ret);
/* What to protect, and by how much. None while there is no call for it. */
void scanner_get_vital_apps(Scanner *scanner, VitalApps *ret);
