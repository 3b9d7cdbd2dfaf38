/* Writes zram's idle pages back to its backing device, and recompresses them, as zram-policy.h decides. One
 * step is under way at a time, on a worker of its own, so that a slow device holds up nothing else. */
#pragma once

#include <systemd/sd-event.h>

#include "base/record.h"
#include "policy/settings.h"

typedef struct ZramUpkeep ZramUpkeep;

/* The settings are read as they are at each step, so they must outlive it. */
int zram_upkeep_new(sd_event *event, const LimiterSettings *settings, ZramUpkeep **ret);
ZramUpkeep *zram_upkeep_free(ZramUpkeep *upkeep);
/* Puts back what a step that never ended has changed on a device. It may block. */
int zram_upkeep_release(void);

/* Whether writeback has not failed, and has budget left. */
bool zram_upkeep_can_write(ZramUpkeep *upkeep);

/* The rest take NULL, as in a dry run. cached_since is the earliest of any app, or USEC_INFINITY. */
void zram_upkeep_set_cached_since(ZramUpkeep *upkeep, usec_t cached_since);
void zram_upkeep_set_pressure(ZramUpkeep *upkeep, bool pressure);
/* Something has changed that may call for a step. */
void zram_upkeep_notify(ZramUpkeep *upkeep);
void zram_upkeep_describe(ZramUpkeep *upkeep, Record *status);
