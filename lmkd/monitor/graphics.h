/* Graphics memory in a usage table: the DMA-BUFs and DRM clients behind processes' descriptors. A driver may
 * block to answer, so this is for the working-set thread alone. */
#pragma once

#include "policy/usage.h"

/* Weighs the processes that had graphics memory and, with search, those that have run. Looks at no more than
 * so many descriptors, and leaves the sizes that it does not reach as they were. */
void graphics_weigh(UsageTable *table, bool search, size_t descriptors);
