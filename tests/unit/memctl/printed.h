/* memctl prints to stdout, and its inputs are records. These give tests both as text. */
#pragma once

#include <stdio.h>

#include "base/record-list.h"
#include "unit.h"

/* What the statements print, valid until the next use. */
#define PRINTED(...)                                                                                         \
    ({                                                                                                       \
        FILE *real_ = stdout;                                                                                \
        stdout = fmemopen(printed_text, sizeof printed_text, "w");                                           \
        ck_assert_ptr_nonnull(stdout);                                                                       \
        printed_text[0] = 0;                                                                                 \
        __VA_ARGS__;                                                                                         \
        ck_assert_int_eq(fclose(stdout), 0);                                                                 \
        stdout = real_;                                                                                      \
        printed_text;                                                                                        \
    })

static char printed_text[4096] __attribute__((unused));

/* The line is as in a store: "pid=u:5 name=s:a%20b". */
static inline Record *add_record(RecordList *list, const char *line) {
    Record *record = record_list_add(list);

    ck_assert_ptr_nonnull(record);
    ck_assert_int_eq(record_parse(record, line), 0);
    return record;
}
