/* What clients have said of the system, rather than of a process. It outlasts a restart. */
#pragma once

#include "base/store.h"
#include "policy/minfree.h"

typedef struct Orders {
    MinfreeLevels minfree; /* none: the defaults */
    bool boot_completed, monitoring;
    Store *store;
} Orders;

/* Takes up those of the last run. */
int orders_init(Orders *orders);
/* After any change. */
void orders_save(const Orders *orders);
