/* Measures which pages a process, or all of a cgroup's, touch between two moments.
 *
 * It clears their referenced bits and counts those that are set again. So it does not see read(), and the
 * kernel may take a page that is seldom used for colder than it is. */
#pragma once

#include "base/record-list.h"
#include "kernel/cgroup.h"
#include "kernel/process.h"

typedef struct Measured {
    Process process;
    pid_t thread; /* where its memory shows */
    int lock;     /* see referenced.h */
} Measured;

/* Starts zeroed but for its first two fields. */
typedef struct WorkingSetMeter {
    pid_t pid;
    char cgroup[CGROUP_PATH_MAX]; /* "" for the process alone */
    Measured *processes;
    size_t n;
} WorkingSetMeter;

void working_set_meter_done(WorkingSetMeter *meter);

/* Begins an interval, with the processes that there are now. Both give -ESRCH when none is left, and log
 * other failures. */
int working_set_meter_begin(WorkingSetMeter *meter);
/* Sets working_set_bytes, rss_bytes and processes. mappings, if given, gets a row for each that was touched.
 */
int working_set_meter_read(const WorkingSetMeter *meter, Record *ret, RecordList *mappings);
