/* For OOMPolicy=stop a kill sends SIGTERM to the unit's main process, since systemd acts only once it reaps
 * one. If that process stays, this has systemd restart the unit, with the unit's own signal and timeout. */
#pragma once

#include "daemon/daemon.h"

/* Does nothing unless the record of the kill has stopped_pid. */
void unit_restart_ensure(Daemon *daemon, const Record *kill);
