/* The statistics of the present hour, and the way to those of the past. The present hour is kept in /run, so
 * that it outlasts a crash. It goes to flash once, when it ends or the daemon does. */
#pragma once

#include "base/worker.h"
#include "formats/store.h"
#include "policy/statistics-table.h"

typedef struct StatisticsStore {
    Worker *worker; /* with one thread, so that a file is read only after it has been written */
    Store *store;   /* NULL in a dry run, which writes nothing */
    uint64_t hour;
    StatisticsTable table;
    bool changed, failing;
} StatisticsStore;

int statistics_store_open(StatisticsStore *store, Worker *worker, bool dry_run);
/* After the worker has been freed. */
void statistics_store_close(StatisticsStore *store);

void statistics_store_add(StatisticsStore *store, const StatisticsKey *key, const StatisticsSample *sample);
/* Replies to the call with the entries of the present hour and of so many before it. */
int statistics_store_reply(StatisticsStore *store, unsigned hours, sd_bus_message *call);
