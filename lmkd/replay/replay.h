/* Judges a recording again. It needs no privilege, bus or /proc.
 *
 * memctl's report uses this too, so this header has only libmemcommon's types. */
#pragma once

#include "base/record-list.h"
#include "base/text.h"

#define REPLAY_SERIES_MAX 5

typedef struct ReplayRequest {
    const char *name; /* for messages */
    const void *data;
    size_t size;
    const char *config; /* a file of settings; NULL for the recording's own */
    const Record *kill; /* the recorded kill that is in question; NULL for the last */
    bool wants_points;
} ReplayRequest;

typedef struct ReplayPoint {
    usec_t time;
    uint64_t available, swap_used;
    usec_t stall_some, stall_full; /* since boot */
    uint64_t weights[REPLAY_SERIES_MAX];
} ReplayPoint;

/* Starts zeroed. docs/recordings.md lists the keys of its records. */
typedef struct Replay {
    Record device;
    Record settings, changed; /* the recording's, and those of the file that differ */
    RecordList recorded;      /* the records of its kills */
    RecordList kills;         /* those of the replay */

    /* The moment in question: that of the kill, or an earlier one at which the replay parts from the
     * recording. */
    Record summary;
    Record victim;   /* empty if there is none */
    RecordList apps; /* in kill order */

    ReplayPoint *points; /* one for each look */
    size_t n_points;
    size_t series[REPLAY_SERIES_MAX], n_series; /* the apps whose weights those have */
} Replay;

void replay_done(Replay *replay);
int replay_run(const ReplayRequest *request, Replay *ret, Problem *problem);

/* Reads a file for a request. */
int replay_load(const char *path, char **ret, size_t *ret_size, Problem *problem);
