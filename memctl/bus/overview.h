/* One look at the kernel and all three daemons, for commands that show as much as they can get: a daemon
 * that is absent, silent or closed to this user leaves a gap, and a sentence that explains it. A daemon that
 * is left out leaves none. */
#pragma once

#include "bus/client.h"
#include "kernel/sysmem.h"

typedef struct DaemonView {
    const Service *service;
    bool running, left_out;
    Record status;                    /* its properties, and memlimiterd's GetStatus */
    RecordList list;                  /* candidates, targets or managed processes */
    char gap[CLIENT_EXPLANATION_MAX]; /* "" if there is none, or if an earlier daemon has the same */
} DaemonView;

typedef struct Overview {
    MemInfo memory;
    bool has_stall;
    PressureStall stall;
    union {
        struct {
            DaemonView lmkd, pmgd, limiter;
        };
        DaemonView daemons[3];
    };
} Overview;

/* The overview starts zeroed. Fails, and logs, only if the kernel's figures cannot be read. */
int overview_read(Cli *cli, Overview *ret);
void overview_done(Overview *overview);
void overview_log_gaps(const Overview *overview);

/* The candidates in kill order, then the managed or guarded processes that are none, told apart by
 * "candidate". Each has "state" and "limit_bytes", its tightest limit, if it has one. The list starts empty.
 */
int overview_list_apps(const Overview *overview, RecordList *ret);

int system_stall_read(PressureStall *ret);
