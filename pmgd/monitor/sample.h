/* What the kernel says of a guarded process and its cgroup. */
#pragma once

#include "kernel/procfs.h"
#include "policy/policy.h"

/* status is the process's own, just read. With count_swap, anonymous memory includes what is swapped out. */
int sample_read(Sample *ret, const char *cgroup, const ProcStatus *status, bool count_swap);
/* The anonymous memory of a cgroup's processes, for where the memory controller does not count it. */
uint64_t sample_sum_processes(const char *cgroup, bool count_swap);
