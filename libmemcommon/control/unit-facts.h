/* What a unit's properties say about moving or freezing one of its processes. */
#pragma once

#include <systemd/sd-bus.h>

#include "control/cgroup-settings.h"

typedef struct UnitFacts {
    pid_t main_pid;
    bool in_transition;  /* starting, reloading or stopping */
    bool frozen;         /* by systemd */
    bool delegated;      /* its payload manages the cgroup */
    bool kills_children; /* when it stops */
    bool signals_all;    /* with the first signal of a stop, and not only its main process */
    bool has_watchdog;
    bool children_notify;   /* any of its processes may send notifications */
    bool ends_with_cgroup;  /* it runs for as long as any process is left in it */
    bool has_commands;      /* that systemd starts in it later: ExecReload=, ExecStop= and the like */
    const char *restricted; /* a setting that holds by its cgroup and does not show there, or NULL */
    UnitSettings settings;
} UnitFacts;

/* Reads the answer to GetAll. If copy is given, the resource controls that are set are appended to it, as
 * properties for a new unit. */
int unit_facts_read(sd_bus_message *properties, sd_bus_message *copy, UnitFacts *ret);

static inline bool unit_state_is_transition(const char *active_state) {
    return endswith(active_state, "ing");
}
