/* systemd ends a scope when its cgroup becomes empty. One whose process exits while it is being made never
 * gets a member, and would stay until the next boot. */
#pragma once

#include "daemon/service-manager.h"

/* For a scope that was asked for, and whose process was not seen in it: stops it if it comes up empty. Works
 * on its own from here, and failures only cost that scope. */
void stray_scope_watch(Daemon *daemon, const UnitPlace *place, const char *scope);
