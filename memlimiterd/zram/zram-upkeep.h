/* Writes zram's idle pages back to its backing device, and recompresses them, as zram-policy.h decides. One
 * step is under way at a time, on a worker of its own, so that a slow device holds up nothing else. */
#pragma once

#include "state/app-table.h"

typedef struct ZramUpkeep ZramUpkeep;

int zram_upkeep_new(Limiter *limiter, ZramUpkeep **ret);
ZramUpkeep *zram_upkeep_free(ZramUpkeep *upkeep);
/* Puts back what a step that never ended has changed on a device. It may block. */
int zram_upkeep_release(void);

/* Whether writeback has not failed, and has budget left. */
bool zram_upkeep_can_write(ZramUpkeep *upkeep);

/* Something has changed that may call for a step. Both take NULL, as in a dry run. */
void zram_upkeep_notify(ZramUpkeep *upkeep);
void zram_upkeep_describe(ZramUpkeep *upkeep, Record *status);
