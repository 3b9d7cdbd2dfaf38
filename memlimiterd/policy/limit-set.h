/* Android's memory-limiter-config.xml: sets of limits, of which the size of RAM picks one.
 *
 * The tree is checked here and not against the schema, so that each message names its line and element.
 * This is the only user of libxml2, which gets bytes in memory and may open nothing. */
#pragma once

#include "base/text.h"

/* In bytes. */
typedef struct LimitSet {
    uint64_t min_total, max_total;
    uint64_t mem_visible, mem_not_visible, swap_visible, swap_not_visible;
} LimitSet;

/* Checks the whole document, and chooses the set with the largest minimum that mem_total reaches; of equals,
 * the later. Returns 1, or 0 if none fits. text is UTF-8, and file is for messages. */
int limit_set_choose(const char *file, const char *text, uint64_t mem_total, LimitSet *ret, Problem *problem);
