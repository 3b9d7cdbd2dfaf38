/* How large each app has been in each state. An app is sampled as it enters and leaves a state, and when it
 * is frozen or reclaimed. All apps, and the largest units that are not declared, are sampled at an interval
 * and when someone asks.
 *
 * Finding an app's PSS walks its page tables, so a worker does that. A change of state at which the resident
 * size is about what it was takes the last measurement, scaled. */
#pragma once

#include "state/app-table.h"

/* What ListStatistics covers. */
#define STATISTICS_HOURS_DEFAULT 24

int statistics_start(Limiter *limiter);
void statistics_done(Limiter *limiter);
/* After the interval has changed. */
void statistics_schedule(Limiter *limiter);

/* Just after a change of state, the sample also counts as the last of the state before. */
void statistics_sample(DeclaredApp *app);

/* Samples everything, and then replies with a record for each app and state of the last hours. */
int statistics_reply(Limiter *limiter, unsigned hours, sd_bus_message *call);
