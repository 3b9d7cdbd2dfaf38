/* Strict parsers for single values: -EINVAL for anything else in the text, -ERANGE for an overflow.
 * White space round the value is allowed. */
#pragma once

#include "base/pure.h"

/* 1 y yes true on, 0 n no false off, in any case. */
int parse_bool(const char *text, bool *ret);
/* Decimal. */
int parse_u64(const char *text, uint64_t *ret);
int parse_i64(const char *text, int64_t *ret);
/* Bytes, or K, M, G or T of them in powers of 1024, in any case, with or without "B" or "iB". */
int parse_size(const char *text, uint64_t *ret);

/* From 0 to 100, such as 2.5 or 60%, in hundredths of a percent. Further digits are cut off. */
int parse_percent(const char *text, int64_t *ret);
/* The shortest text from which that would read the value. */
const char *format_percent(char ret[static 24], int64_t hundredths);

/* Reads an unsigned decimal number after optional blanks, and moves the cursor past it. */
int parse_next_u64(const char **cursor, uint64_t *ret);

/* No machine has this many bytes or events, and sums and percentages of such values still fit 64 bits. More
 * is a counter that has gone under zero. */
#define KERNEL_VALUE_MAX (UINT64_C(1) << 52)

/* A key of a kernel file with "key value" or "key: value kB" lines, and the uint64_t that takes it. */
typedef struct KernelField {
    const char *key;
    size_t offset;
    bool required;
} KernelField;

/* Fills the fields of a struct in one pass, with "kB" turned into bytes. Fields that the text lacks are
 * left alone. -ENODATA if a required one is missing, -EBADMSG if a value is no plausible number. At most 64.
 */
int parse_kernel_fields(const char *text, const KernelField *fields, size_t n_fields, void *destination);

/* Returns the start of the line after this one, or NULL after the last. */
static inline const char *next_line(const char *line) {
    const char *end = strchr(line, '\n');

    return end && end[1] ? end + 1 : NULL;
}
