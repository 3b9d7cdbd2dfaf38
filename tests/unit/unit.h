/* Shared by the unit tests. Each test program defines add_tests(); unit.c has main(). */
#pragma once

#include <check.h>

#include "base/macro.h"

void add_tests(TCase *tests);

/* Whether $MEMWARDEN_SAMPLES names a folder of vendor files. If not, reports so many tests as skipped. */
bool have_samples(size_t n_tests);

/* The text of a file under tests/unit/fixtures, valid until the test ends. */
const char *fixture(const char *name);
/* The path of a file in a directory that is empty when a test starts, and is its $RUNTIME_DIRECTORY and its
 * $MEMWARDEN_CONFIG_ROOT. */
const char *scratch_path(const char *name);
/* Writes such a file with its folders, and returns its path. */
const char *scratch_file(const char *name, const char *text);

#define ck_assert_contains(text, part)                                                                       \
    ck_assert_msg(strstr(text, part), "'%s' does not contain '%s'", (const char *) (text),                   \
                  (const char *) (part))
