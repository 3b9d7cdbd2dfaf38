/* POSIX extended regular expressions, as earlyoom takes them, for a thread that may not allocate.
 *
 * The matcher walks the expression itself, and carries the set of places in the subject that it can have
 * reached. So nothing is compiled and nothing backtracks, and the time is bounded as long as no repeated
 * group is inside another. */
#pragma once

#include "base/macro.h"

/* More of a subject is not looked at. */
#define REGEX_SUBJECT_MAX 1023

/* -EINVAL if it is malformed, and -E2BIG if it is out of bounds. *ret_fault then says how, as the end of a
 * sentence. */
int regex_check(const char *expression, const char **ret_fault);
/* Whether it matches anywhere in the subject. One that regex_check() refuses matches nothing. */
bool regex_matches(const char *expression, const char *subject);

/* What follows the character, escape, bracket expression or group at p, or NULL if that does not end. */
const char *regex_skip_atom(const char *p);
