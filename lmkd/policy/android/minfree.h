/* Android's minfree strategy: kill down to a level's score once both free memory and the file cache are
 * under its size. */
#pragma once

#include "policy/base/verdict.h"
#include "policy/system/sample.h"

#define MINFREE_LEVELS_MAX 16

typedef struct MinfreeLevel {
    uint64_t bytes;
    int score;
} MinfreeLevel;

typedef struct MinfreeLevels {
    MinfreeLevel levels[MINFREE_LEVELS_MAX]; /* the first that applies wins */
    size_t n;
} MinfreeLevels;

/* What Android's framework would send for this much RAM. */
MinfreeLevels minfree_defaults(uint64_t total, bool is_64_bit);

Verdict minfree_decide(const MinfreeLevels *levels, const MemorySample *sample);

/* As sys.lmk.minfree_levels has them: "PAGES:SCORE,PAGES:SCORE". */
#define MINFREE_TEXT_MAX (MINFREE_LEVELS_MAX * 34)
void minfree_format(const MinfreeLevels *levels, uint64_t unit, char ret[static MINFREE_TEXT_MAX]);
/* Reads what minfree_format() has written with a unit of one byte. */
int minfree_parse(const char *text, MinfreeLevels *ret);
