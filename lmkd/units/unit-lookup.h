/* Asks systemd the open questions of unit-scores.h, one at a time, and with each the service's Restart= and
 * OOMPolicy=: see oom-result.h. For the main thread. */
#pragma once

#include "daemon/service-manager.h"
#include "exchange/unit-scores.h"
#include "kernel/cgroup.h"

/* How long a client's call waits for the answers. PID 1 gives them in milliseconds, unless it is reloading.
 */
#define UNIT_LOOKUP_TIMEOUT (2 * USEC_PER_SEC)

/* Starts zeroed but for its first three fields. */
typedef struct UnitLookup {
    Daemon *daemon;
    UnitScores *scores;
    bool dry_run;
    ServiceManager systemd;
    char cgroup[CGROUP_PATH_MAX];
    uint64_t inode; /* that is being asked about, or 0 */
    bool restarts;  /* after Result=oom-kill */
} UnitLookup;

/* Returns whether an answer is on its way. */
bool unit_lookup_advance(UnitLookup *lookup);
void unit_lookup_done(UnitLookup *lookup);
