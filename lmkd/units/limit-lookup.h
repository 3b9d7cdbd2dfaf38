/* Finds out whether a unit that is held at a memory limit is under ManagedOOMMemoryPressure=kill, and keeps
 * short-cgroups.h up to date. systemd tells only systemd-oomd of that setting, so we ask, and only while a
 * limit is being reached. A limit that pmgd or memlimiterd holds is theirs to judge. */
#pragma once

#include "base/quota.h"
#include "daemon/daemon.h"
#include "exchange/short-cgroups.h"

/* Starts zeroed but for its first two fields. */
typedef struct LimitLookup {
    Daemon *daemon;
    ShortCgroups *table;
    sd_event_source *expiry;
    struct LimitQuestion *questions;
} LimitLookup;

/* The process is one of that unit. */
void limit_lookup_start(LimitLookup *lookup, pid_t pid);
void limit_lookup_done(LimitLookup *lookup);
