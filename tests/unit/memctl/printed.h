/* memctl prints to stdout, and its inputs are records. These give tests both as text. */
#pragma once

#include <stdio.h>
#include <sys/mman.h>

#include "base/record-list.h"
#include "unit.h"

/* What the statements print, valid until the next use. */
#define PRINTED(...)                                                                                         \
    ({                                                                                                       \
        int real_ = capture_begin();                                                                         \
        __VA_ARGS__;                                                                                         \
        capture_end(real_);                                                                                  \
    })

static char printed_text[4096] __attribute__((unused));

/* stdout cannot be assigned to in musl, so its descriptor is replaced. Returns the one that it had. */
static inline int capture_begin(void) {
    _cleanup_close_ int file = memfd_create("printed", MFD_CLOEXEC);
    int real = dup(STDOUT_FILENO);

    ck_assert(file >= 0 && real >= 0 && fflush(stdout) == 0 && dup2(file, STDOUT_FILENO) >= 0);
    return real;
}

static inline char *capture_end(int real) {
    ck_assert_int_eq(fflush(stdout), 0);
    ssize_t n = pread(STDOUT_FILENO, printed_text, sizeof printed_text, 0);

    ck_assert(dup2(real, STDOUT_FILENO) >= 0 && close(real) == 0);
    ck_assert(n >= 0 && (size_t) n < sizeof printed_text);
    printed_text[n] = 0;
    return printed_text;
}

/* The line is as in a store: "pid=u:5 name=s:a%20b". */
static inline Record *add_record(RecordList *list, const char *line) {
    Record *record = record_list_add(list);

    ck_assert_ptr_nonnull(record);
    ck_assert_int_eq(record_parse(record, line), 0);
    return record;
}
