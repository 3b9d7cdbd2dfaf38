/* A trace in the Trace Event format, which Perfetto and chrome://tracing open, written to stdout as it
 * happens. The system's tracks belong to the recording process, under the name "Memory"; each app with a
 * state has a process of its own. Times are CLOCK_MONOTONIC, as in the journal. */
#pragma once

#include "base/record.h"

typedef struct TracedApp {
    pid_t pid;
    uint64_t start_time;
    uint64_t rss, swap; /* as last written */
} TracedApp;

typedef struct Timeline {
    pid_t system;
    bool has_pressure, as_array;
    off_t start;     /* of an array that is to become an object, or -1 */
    TracedApp *apps; /* each has an open slice: its state */
    size_t n_apps;
} Timeline;

/* The format is an object or a bare array, and viewers forgive a missing end only in the array. So a file is
 * an array until it is complete. What goes to a pipe cannot be changed, and is an object unless as_array is
 * set. */
void timeline_begin(Timeline *timeline, bool as_array);
/* Closes every slice and the JSON, and frees the timeline. */
void timeline_end(Timeline *timeline);

/* Each field is a track. */
void timeline_add_counters(const Timeline *timeline, const char *name, const Record *values);
void timeline_set_pressure(Timeline *timeline, const char *level);
/* These take a record with a pid. */
void timeline_set_state(Timeline *timeline, const Record *app);
void timeline_add_breach(const Record *breach);
void timeline_add_kill(Timeline *timeline, const Record *kill);
/* Writes the apps' sizes that have changed, and ends the apps that have gone. */
void timeline_sample_apps(Timeline *timeline);
