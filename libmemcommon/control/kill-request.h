/* How pmgd and memlimiterd have a process killed: they ask lmkd, and if it is absent or has not answered
 * in 500 ms, they kill by the same rules, log the kill and emit Killed themselves. */
#pragma once

#include "control/victim.h"
#include "daemon/daemon.h"

typedef struct KillRequest KillRequest;

typedef struct KillOrder {
    const Process *process;
    const char *reason;    /* such as ANON_LIMIT */
    const char *text;      /* the same for a person, with the figures */
    const Record *figures; /* added to the kill's record; may be NULL */
    bool owns_cgroup;      /* as placement found it */
    bool dry_run;          /* only log, and answer OUTCOME_DRY_RUN */
} KillOrder;

typedef void (*KillHandler)(KillOutcome outcome, void *userdata);

/* Copies the order. The handler is called once, from the loop; *slot holds the request until just before. */
int kill_request_start(Daemon *daemon, const KillOrder *order, KillHandler handler, void *userdata,
                       KillRequest **slot);
/* Gives up waiting, and clears the slot. What was sent to lmkd may still be carried out. */
KillRequest *kill_request_free(KillRequest *request);
