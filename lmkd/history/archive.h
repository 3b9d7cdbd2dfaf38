/* Saves each kill's record and recording, on a worker, so that a slow or full disk holds up nothing. */
#pragma once

#include <systemd/sd-id128.h>

#include "base/worker.h"
#include "history/history.h"
#include "history/kill-folder.h"
#include "recording/recorder.h"

typedef struct Archive {
    Worker *worker;
    Recorder *recorder;
    History *history;
    Record device; /* what a recording says of it */

    unsigned long number; /* of the last recording */
    bool expects_disk;    /* the last one could be written there */
    bool failing;
    size_t pending_bytes, pending_lists;
    atomic_uint pending_jobs;

    KillFolder disk, run; /* the worker's */
    char run_path[PATH_MAX];
} Archive;

int archive_init(Archive *archive, sd_event *event, Recorder *recorder, History *history, bool dry_run);

/* Sets the record's boot_id and recording. If the file then cannot be written there, the history is amended.
 */
void archive_add(Archive *archive, const Settings *settings, Record *kill);

/* On the way out: gives what is not yet written a few seconds. */
void archive_flush(Archive *archive);

/* Writes what a recording begins with. */
int archive_write_start(Archive *archive, FILE *f);

/* Answers the call with the stored records that the history lacks, and then the history's. */
int archive_reply_list(Archive *archive, sd_bus_message *call);
