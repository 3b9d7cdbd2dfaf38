/* The few idioms that every file uses: cleanup attributes, ownership transfer, units. None does I/O or reads
 * a clock, so code that only decides includes this in place of macro.h. */
#pragma once

#include <errno.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/param.h>
#include <sys/types.h>

#define _cleanup_(function) __attribute__((cleanup(function)))
#define _printf_(text, first) __attribute__((format(printf, text, first)))

#define ELEMENTSOF(array) (sizeof(array) / sizeof((array)[0]))
/* An empty array may be NULL, to which not even 0 may be added. Its length is read once. */
/* NOLINTBEGIN(bugprone-macro-parentheses): the item is being declared */
#define FOREACH_ARRAY(item, array, n)                                                                        \
    for (__typeof__((array)[0]) *item = (array), *item##_end = item ? item + (n) : NULL; item != item##_end; \
         item++)
/* NOLINTEND(bugprone-macro-parentheses) */
#define CLAMP(value, low, high) MAX(low, MIN(value, high))
#define CMP(a, b) (((a) > (b)) - ((a) < (b)))
#define STRINGIFY_(text) #text
#define STRINGIFY(macro) STRINGIFY_(macro)

#define KIB UINT64_C(1024)
#define MIB (1024 * KIB)
#define GIB (1024 * MIB)

/* Microseconds, on CLOCK_MONOTONIC unless a name says otherwise: a suspend must not run out a deadline. */
typedef uint64_t usec_t;
#define USEC_PER_MSEC UINT64_C(1000)
#define USEC_PER_SEC UINT64_C(1000000)
#define USEC_INFINITY UINT64_MAX

#define TAKE_PTR(pointer)                                                                                    \
    ({                                                                                                       \
        __typeof__(pointer) taken_ = (pointer);                                                              \
        (pointer) = NULL;                                                                                    \
        taken_;                                                                                              \
    })
#define TAKE_FD(fd)                                                                                          \
    ({                                                                                                       \
        int taken_ = (fd);                                                                                   \
        (fd) = -EBADF;                                                                                       \
        taken_;                                                                                              \
    })

/* Defines functionp(), for _cleanup_(functionp). */
/* NOLINTBEGIN(bugprone-macro-parentheses): a type cannot be put in parentheses */
#define DEFINE_CLEANUP(type, function)                                                                       \
    static inline void function##p(type *pointer) {                                                          \
        if (*pointer)                                                                                        \
            function(*pointer);                                                                              \
    }                                                                                                        \
    struct allow_semicolon_
/* NOLINTEND(bugprone-macro-parentheses) */

static inline void freep(void *pointer) {
    free(*(void **) pointer);
}

#define _cleanup_free_ _cleanup_(freep)

/* -errno, in a form that compilers and analyzers know to be negative. */
static inline int negative_errno(void) {
    int r = -errno;
    return r < 0 ? r : -EIO;
}

static inline uint64_t saturating_sub(uint64_t a, uint64_t b) {
    return a > b ? a - b : 0;
}

/* value * part / whole, which need not fit 64 bits on the way; 0 if whole is. */
static inline uint64_t share_of(uint64_t value, uint64_t part, uint64_t whole) {
    uint64_t product;

    while (__builtin_mul_overflow(value, part, &product)) {
        *(value > part ? &value : &part) /= 2;
        whole /= 2;
    }
    return whole > 0 ? product / whole : 0;
}

static inline bool streq(const char *a, const char *b) {
    return strcmp(a, b) == 0;
}

static inline bool strcaseeq(const char *a, const char *b) {
    return strcasecmp(a, b) == 0;
}

/* Returns what follows the prefix, or NULL. */
static inline const char *startswith(const char *text, const char *prefix) {
    size_t n = strlen(prefix);

    return strncmp(text, prefix, n) == 0 ? text + n : NULL;
}

static inline bool endswith(const char *text, const char *suffix) {
    size_t n = strlen(text), m = strlen(suffix);

    return n >= m && streq(text + n - m, suffix);
}

/* The last part of a path. */
static inline const char *path_name(const char *path) {
    const char *slash = strrchr(path, '/');

    return slash ? slash + 1 : path;
}

/* Copies as much as fits, and always terminates. */
static inline void string_copy(char *to, size_t size, const char *from) {
    if (!memccpy(to, from, 0, size - 1))
        to[size - 1] = 0;
}

static inline const char *format_decimal(char ret[static 24], int64_t number) {
    snprintf(ret, 24, "%" PRIi64, number);
    return ret;
}

/* A number as text, which lasts to the end of the block. */
#define DECIMAL(number) format_decimal((char[24]){ 0 }, (int64_t) (number))
