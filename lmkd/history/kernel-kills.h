/* Notices the kernel's own kills by their counter, and learns from its log whom they hit. Such a kill has the
 * time at which we noticed it, and causes no Killed signal. */
#pragma once

#include "base/worker.h"
#include "formats/store.h"

typedef void (*KernelKillHandler)(Record *kill, void *userdata);

typedef struct KernelKills {
    sd_event *event;
    Worker *worker;
    Store *store;
    KernelKillHandler handler;
    void *userdata;

    uint64_t counted;  /* as much of the kernel's counter as has been dealt with */
    uint64_t log_hash; /* of the last line that was; 0 if there is none */
    Record marked;     /* the app that last bore the mark, whose score in the log is not its own */
    bool busy, warned;
    unsigned attempts;
    sd_event_source *timer;
} KernelKills;

/* Kills from before the first start in a boot are left out. */
int kernel_kills_init(KernelKills *kills, sd_event *event, KernelKillHandler handler, void *userdata);
/* Returns whether there are kills whose records are yet to come. */
bool kernel_kills_check(KernelKills *kills);
