/* How many CPUs there are, and which are the small ones. Android leaves that to vendors' init scripts. */
#pragma once

#include "base/macro.h"

#define CPUS_DIRECTORY "/sys/devices/system/cpu"

/* One more than the highest number that a CPU can have. musl's sysconf() counts only those that we may run
 * on. */
unsigned cpus_possible(const char *directory);
/* As cpuset.cpus takes them: those of the lowest cpu_capacity, or where all are alike, the first half. */
int cpus_of_low_capacity(const char *directory, char *ret, size_t size);
