/* The lists of ro.lmk.prefer, avoid and ignore: patterns between commas, such as
 *
 *     chrom*, ^(Xorg|sshd)$, user:0, cmdline:*--type=renderer*
 *
 * Nothing here allocates. */
#pragma once

#include "base/pure.h"

#define PATTERNS_MAX 1024

typedef enum PatternKind {
    PATTERN_NAME, /* of a process, or of a unit if it says so */
    PATTERN_COMMAND_LINE,
    PATTERN_USER,
} PatternKind;

#define PATTERN_COMMAND_LINE_PREFIX "cmdline:"
#define PATTERN_USER_PREFIX "user:"

typedef struct Pattern {
    PatternKind kind;
    /* It begins with ^, ends with $ or has a | in it. Otherwise it is a shell pattern. */
    bool is_regex;
    char text[PATTERNS_MAX]; /* without its prefix */
} Pattern;

/* Reads the next pattern, and moves the cursor past it. Returns false after the last. */
bool patterns_next(const char **cursor, Pattern *ret);
bool pattern_matches(const Pattern *pattern, const char *subject);

/* Whether one of that kind matches. With NULL for the subject, whether there is one. */
bool patterns_match(const char *patterns, PatternKind kind, const char *subject);
