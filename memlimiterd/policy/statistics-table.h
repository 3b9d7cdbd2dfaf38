/* How large apps have been in each state over some time. Pure. */
#pragma once

#include "base/record.h"

/* The state of a unit whose state nobody has declared. */
#define STATE_UNDECLARED "UNDECLARED"

/* An app is known by its name, uid and service, so that its figures go on when it is started again. */
typedef struct StatisticsKey {
    const char *name, *unit, *state;
    uid_t uid;
} StatisticsKey;

typedef struct StatisticsSample {
    uint64_t pss, swap;
    uint64_t anon;       /* with swap, of its largest process */
    const char *command; /* of that process, or "" */
    usec_t elapsed;      /* since the last sample of this process in this state; 0 without one */
    int64_t change;      /* of pss and swap in that time */
} StatisticsSample;

/* Each entry is a record, as it is stored. A table starts zeroed. */
typedef struct StatisticsTable {
    Record *entries;
    size_t n;
} StatisticsTable;

void statistics_table_done(StatisticsTable *table);

/* Both return the entry that has changed. A table with max entries drops the one of the smallest app for a
 * larger; NULL means that this was not larger. */
const Record *statistics_table_add_sample(StatisticsTable *table, size_t max, const StatisticsKey *key,
                                          const StatisticsSample *sample);
const Record *statistics_table_add_entry(StatisticsTable *table, size_t max, const Record *entry);

bool statistics_entry_is_valid(const Record *entry);
/* As ListStatistics has it. */
void statistics_entry_describe(const Record *entry, Record *ret);
