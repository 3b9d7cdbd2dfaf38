/* Apps whose state comes from their own user, through ReportStates.
 *
 * Such a report can only cost its user. It never lowers a score, and it passes over a process that an app
 * manager or pmgd holds, or whose score is negative. It ends with the process that made it, and with this
 * daemon. */
#pragma once

#include "state/app-table.h"

/* Brings the table of apps in line with the reports. */
void reported_apps_update(void *limiter);
/* For a stored app, when the daemon is gone: gives a reported one its own score back. */
void reported_apps_release_stored(const Record *record);
