/* How large each app has been in each state. Samples are taken only when the daemon is awake anyway: as an
 * app enters and leaves a state, when it is frozen or reclaimed, and when someone asks. */
#pragma once

#include "state/app-table.h"

/* Past this, the entry that was sampled longest ago makes way. */
#define STATISTICS_MAX 512

typedef struct StatisticsEntry StatisticsEntry;

void statistics_done(Limiter *limiter);

/* Just after a change of state, the sample also counts as the last of the state before. */
void statistics_sample(App *app);

/* Samples every app, and appends a record for each entry. */
int statistics_append(void *limiter, sd_bus_message *reply);
