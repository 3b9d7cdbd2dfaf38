/* The apps that sessions have reported, in the form that scans read. The main thread writes it.
 *
 * A report covers the process and its descendants, down to the next one that is reported. If the process is
 * the oldest of its unit, it covers the rest of that too. */
#pragma once

#include <pthread.h>

#include "daemon/session-reports.h"
#include "policy/usage/usage.h"

typedef struct VisibilityEntry {
    uint64_t start_time;
    pid_t pid;
    Visibility visibility;
} VisibilityEntry;

typedef struct VisibilityTable {
    pthread_mutex_t lock;
    VisibilityEntry *entries;
    size_t n;
} VisibilityTable;

int visibility_table_init(VisibilityTable *table);
/* At most REPORTED_APPS_MAX. Of two entries for a process, the first counts. */
void visibility_table_set(VisibilityTable *table, const VisibilityEntry *entries, size_t n);

/* Sets the visibility of every process. */
void visibility_table_apply(VisibilityTable *table, UsageTable *usage);
