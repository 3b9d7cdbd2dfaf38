/* Text from outside: process names, which are arbitrary bytes, and files as people save them. */
#pragma once

#include "base/macro.h"

/* What is wrong with a configuration, for a person: "FILE:LINE: KEY: cause". Starts zeroed. */
typedef struct Problem {
    char text[512];
} Problem;

/* Keeps the first problem that it is given, and returns error, a negative errno. %m describes that. */
int problem_set(Problem *problem, int error, const char *format, ...) _printf_(3, 4);

/* Copies text as valid UTF-8 without control characters; every other byte becomes \xNN. Never cuts a
 * character in half. The result is safe in a log line, a terminal, JSON and a D-Bus string. */
void text_sanitize(char *to, size_t size, const char *from);

/* Loads a configuration file of at most 1 MiB, with its line numbers intact: UTF-16 becomes UTF-8, a
 * byte-order mark is dropped, and CRLF or CR becomes LF. -ENOENT sets a problem too, so test first
 * whether an optional file exists. */
int text_load(const char *path, char **ret, Problem *problem);
/* Decodes bytes in memory as text_load() does a file. name is used in messages. */
int text_decode(const char *name, const char *data, size_t size, char **ret, Problem *problem);

/* Refuses what cannot be a hook's path in so many bytes. A program that cannot be run now sets the problem
 * but is no error: its file system may not be mounted yet, or the settings may be for another machine. */
int text_check_program(const char *path, size_t size, Problem *problem);

/* The number of typing slips between two names, ignoring case: for "did you mean". */
unsigned text_distance(const char *a, const char *b);

/* With more slips than this, a suggestion is a guess. */
#define SLIPS_MAX 3
#define SLIPS_ANY UINT_MAX
/* Of n names that are stride bytes apart, and may end early with NULL, the first that is nearest. Returns
 * NULL if that takes more than slips_max slips, or nothing of it is left. */
const char *text_nearest(const char *name, const char *const *names, size_t n, size_t stride,
                         unsigned slips_max);
#define TEXT_NEAREST(name, table, n, field, slips_max)                                                       \
    text_nearest(name, (const char *const *) &(table)->field, n, sizeof(*(table)), slips_max)

/* Whether one of the shell patterns matches. They stand between any of the separators, and blanks round them
 * do not count. A backslash is an ordinary character, as in unit names. Allocates nothing. */
bool text_matches_any(const char *patterns, const char *separators, const char *text);

/* FNV-1a: to tell paths apart without keeping them. */
uint64_t text_hash(const char *text);
