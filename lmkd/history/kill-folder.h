/* The folder that keeps recordings and the log of kills from one boot to the next. It is on flash, so its
 * size and the writes of a day are bounded. All of this waits for the disk, and nothing here logs.
 * docs/recording-format.md describes the log. */
#pragma once

#include "base/record-list.h"

#define RECORDING_SUFFIX ".rec"

typedef struct KillFolder {
    const char *path;
    uint64_t size_max, daily_max;
    bool is_durable; /* not in RAM */

    /* Start zeroed, and are then taken from the log. */
    uint64_t day, written;
} KillFolder;

/* The highest number that a recording's name begins with, or 0. */
unsigned long kill_folder_last_number(const char *path);

/* Removes the oldest recordings as far as is needed. Fails with -EDQUOT if the day's writes are used up, and
 * with -EFBIG if it could never fit. */
int kill_folder_add_recording(KillFolder *folder, uint64_t day, const char *name, const void *data,
                              size_t size);
int kill_folder_add_record(KillFolder *folder, uint64_t day, const Record *record);
/* Oldest first. It passes over damaged lines. */
int kill_folder_list(const KillFolder *folder, RecordList *ret);
