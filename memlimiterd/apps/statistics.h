/* How large each app has been in each state. Samples are taken only when the daemon is awake anyway: as an
 * app enters and leaves a state, when it is frozen or reclaimed, and when someone asks. */
#pragma once

#include "daemon/daemon.h"

/* Past this, the entry that was sampled longest ago makes way. */
#define STATISTICS_MAX 512

typedef struct App App;
typedef struct StatisticsEntry StatisticsEntry;

/* Starts zeroed. */
typedef struct Statistics {
    StatisticsEntry *entries; /* most recently sampled first */
} Statistics;

void statistics_done(Statistics *statistics);

/* Just after a change of state, the sample also counts as the last of the state before. */
void statistics_sample(App *app);

int method_list_statistics(sd_bus_message *message, void *userdata, sd_bus_error *error);
