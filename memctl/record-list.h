/* A list of records: what a daemon answers, and the rows of a table. It starts zeroed. */
#pragma once

#include "base/record.h"

typedef struct RecordList {
    Record *records;
    size_t n;
} RecordList;

void record_list_done(RecordList *list);
/* Returns a new, empty record at the end, or NULL. */
Record *record_list_add(RecordList *list);
/* Keeps the first n records. */
void record_list_truncate(RecordList *list, size_t n);
void record_list_sort(RecordList *list, int (*compare)(const void *a, const void *b));
