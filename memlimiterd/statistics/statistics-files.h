/* The statistics of past hours: a folder with a file for each, named for the hours since 1970. They wait for
 * the disk and do not log, so they are for a worker's thread.
 *
 * Format 1 is the line "memwarden-procstats 1", and a line for each entry as record_format() makes it. */
#pragma once

#include "policy/statistics-table.h"

#define STATISTICS_FOLDER "/var/lib/memlimiterd/procstats"
#define STATISTICS_HOURS_MAX 168
#define STATISTICS_HOUR_ENTRIES_MAX 256
#define STATISTICS_ENTRIES_MAX 1024

/* Replaces the hour's file, and removes the oldest of the others if there are too many. */
int statistics_files_save(const char *folder, uint64_t hour, const StatisticsTable *table);
/* Adds one hour to the table. -EBADMSG if the file is damaged; the lines that are whole still count. */
int statistics_files_load(const char *folder, uint64_t hour, StatisticsTable *table);
