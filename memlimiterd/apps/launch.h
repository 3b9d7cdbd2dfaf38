/* A process that has just been started is not yet what it will be. Until systemd runs the unit's program in
 * it, it is root's, and has still to get the unit's OOMScoreAdjust=. The program may then give up root
 * itself. No event tells us of either, so we look, less often as the process grows older. */
#pragma once

#include "state/app.h"

/* Whether the process still runs systemd's code. */
bool process_is_launching(const Process *process);
/* When to look at it again, or USEC_INFINITY. waits_for_uid says that it is root's, and that this matters. */
usec_t launch_next_look(const Process *process, bool launching, bool waits_for_uid);

/* Keeps a declared app's uid, score and limits right until it has settled. */
void launch_follow(DeclaredApp *app);
