/* org.memwarden.Limiter1, which dbus-interfaces/ documents. */
#pragma once

#include "daemon/daemon.h"

extern const DaemonInfo limiter_daemon_info;
