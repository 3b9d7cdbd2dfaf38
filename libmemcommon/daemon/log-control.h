/* org.freedesktop.LogControl1, for "systemctl service-log-level". */
#pragma once

#include <systemd/sd-bus.h>

int log_control_add(sd_bus *bus);
