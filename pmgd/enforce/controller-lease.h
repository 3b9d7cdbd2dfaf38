/* Has systemd turn controllers on for a unit that did not ask for them, without touching the unit.
 *
 * A unit's cgroup has every controller that one of its siblings needs. So a lease is an empty transient slice
 * beside it, which needs them. Unlike a write to cgroup.subtree_control that lasts through daemon-reload, and
 * unlike a property of the unit it ends with us. */
#pragma once

#include "daemon/daemon.h"

typedef enum LeasedController {
    LEASE_CPU = 1 << 0,
    LEASE_CPUSET = 1 << 1,
    LEASE_IO = 1 << 2,
    LEASE_PIDS = 1 << 3,
} LeasedController;

typedef struct ControllerLease ControllerLease;

/* The controller that a file belongs to, or 0 if it is none that can be leased. */
unsigned lease_controller_of(const char *file);
/* Those of them that the cgroup has now. */
unsigned lease_controllers_present(const char *cgroup);

/* Only asks: the files appear a little later, or never. */
int controller_lease_new(Daemon *daemon, const char *cgroup, unsigned controllers, ControllerLease **ret);
ControllerLease *controller_lease_free(ControllerLease *lease);
/* What systemd answered if it refused, or NULL. */
const char *controller_lease_error(const ControllerLease *lease);
