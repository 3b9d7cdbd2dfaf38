/* Rows of memory figures: the keys that commands share, the rows' order and sum, and their place in JSON. */
#pragma once

#include "base/record-list.h"
#include "kernel/smaps.h"
#include "kernel/sysmem.h"

/* Sets vss_bytes, rss_bytes, pss_bytes, uss_bytes, swap_bytes and swap_pss_bytes. */
void row_set_footprint(Record *row, const Footprint *footprint);
/* The same, and the resident size as shared or private, and clean or dirty. */
void row_set_footprint_in_full(Record *row, const Footprint *footprint);
/* Sets total_bytes, available_bytes, swap_total_bytes and swap_free_bytes. */
void row_set_memory(Record *row, const MemInfo *memory);
/* As text, since readers of JSON round a number that large. */
void row_set_address(Record *row, const char *key, uint64_t address);
/* Adds to a number, which starts as 0. */
void row_increase(Record *row, const char *key, uint64_t amount);

/* The largest first; equals by pid, then by name. */
void rows_sort(RecordList *rows, const char *key);
/* Logs and fails if a row ran out of memory while it was made. */
int rows_check(const RecordList *rows);
/* Appends a row with "total" under label_key, and the sums of the keys, which end with NULL. Logs. */
int rows_add_total(RecordList *rows, const char *label_key, const char *const *keys);

/* Prints "KEY":[...] and a comma, as a member of a JSON object. */
void rows_print_member(const char *key, const RecordList *rows);
/* Prints a JSON object with that member, and then the record's fields. */
void rows_print_object(const char *key, const RecordList *rows, const Record *record);
