/* org.freedesktop.LowMemoryMonitor, through which GLib's GMemoryMonitor warns unmodified apps. We take the
 * name if it is free, wait in line if it is not, and give way to anyone who asks for it. */
#pragma once

#include "daemon/daemon.h"
#include "policy/system/sample.h"

/* A BusHook. */
int low_memory_monitor_add(sd_bus *bus, void *userdata);
/* The interface has no all-clear, so this is for a rise only. */
void low_memory_monitor_warn(Daemon *daemon, Level level);
