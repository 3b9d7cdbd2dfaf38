/* What each process's death would free, and the size by which its growth is followed.
 *
 * Resident sizes count a shared page once for each process, and leave out kernel memory. So a process is sure
 * only of its own memory. The rest of its cgroup's charge is shared out among the members. */
#pragma once

#include "policy/usage/usage.h"

void weight_derive(UsageTable *table, const UsageTable *before);
