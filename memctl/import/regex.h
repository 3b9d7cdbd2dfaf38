/* Turns a POSIX extended regular expression that is searched for in a process's name into shell patterns that
 * match the same names. Pure. */
#pragma once

#include "base/macro.h"

#define REGEX_LENGTH_MAX 2048

/* The patterns stand between commas. -EINVAL if the expression is malformed, -EOPNOTSUPP if patterns cannot
 * say it, -E2BIG if they do not fit, and -ENAMETOOLONG past that length. */
int regex_to_patterns(const char *regex, char *ret, size_t size);
