/* What is set on a cgroup, and whether a new scope can be given all of it.
 *
 * The answer comes from the kernel and not from the unit, so that it covers what a container runtime, a
 * firewall or an operator has set there, and what later versions of Linux and systemd will add. Whatever is
 * not understood counts as a restriction that the scope would lack. */
#pragma once

#include <systemd/sd-bus.h>

#include "base/text.h"

/* The kinds of setting that are copied from the old unit's properties. */
typedef enum UnitSettings {
    SETS_CPU_QUOTA = 1 << 0,
    SETS_CPU_WEIGHT = 1 << 1,
    SETS_CPUSET = 1 << 2,
    SETS_IO_WEIGHT = 1 << 3,
    SETS_IO_MAX = 1 << 4,
    SETS_IO_LATENCY = 1 << 5,
    SETS_DEVICES = 1 << 6,
    SETS_FIREWALL = 1 << 7,
} UnitSettings;

/* Appends the cgroup's memory and task limits and protections to a list of unit properties. copied is what
 * that list has already. Returns -EPERM, with the cause in problem, if the cgroup has anything else. */
int cgroup_settings_append(const char *cgroup, UnitSettings copied, sd_bus_message *call, Problem *problem);
