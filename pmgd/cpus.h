/* Which CPUs are the small ones. Android leaves that to each vendor's init script. */
#pragma once

#include "base/macro.h"

#define CPUS_DIRECTORY "/sys/devices/system/cpu"

/* As cpuset.cpus takes them: those of the lowest cpu_capacity, or where all are alike, the first half. */
int cpus_of_low_capacity(const char *directory, char *ret, size_t size);
