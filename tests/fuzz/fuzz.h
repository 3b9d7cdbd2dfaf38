/* Shared by the fuzz targets. Each defines fuzz_one(), which is linked to libFuzzer by scripts/fuzz, and in
 * an ordinary build to replay.c, so that the seeds are regression tests. */
#pragma once

#include <stdio.h>

#include "base/text.h"

/* The bytes have a NUL after them, and no room beyond that. */
void fuzz_one(const char *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Writes the input to the file FUZZ_FILE in a private $RUNTIME_DIRECTORY, and returns its path. */
#define FUZZ_FILE "input"
const char *fuzz_file(const char *data, size_t size);

/* Like assert(), whatever NDEBUG is. */
#define require(condition) ((condition) ? (void) 0 : fuzz_fail(__FILE__, __LINE__, #condition))
_Noreturn void fuzz_fail(const char *file, int line, const char *condition);

/* Whether it is text that sanitizing would leave as it is. */
bool is_harmless_text(const char *text);
/* A reader that fails must say why, in text that is fit for a log. */
void require_explained(int result, const Problem *problem);
