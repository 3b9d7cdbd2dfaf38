/* A list of records: what a daemon answers, and the rows of a table. It starts zeroed. */
#pragma once

#include "base/record.h"

typedef struct RecordList {
    Record *records;
    size_t n;
    Record overflow;
} RecordList;

void record_list_done(RecordList *list);
/* Returns a new, empty record at the end. Without memory for it, that is overflow, marked as failed. */
Record *record_list_add(RecordList *list);
/* Keeps the first n records. */
void record_list_truncate(RecordList *list, size_t n);
void record_list_sort(RecordList *list, int (*compare)(const void *a, const void *b));
