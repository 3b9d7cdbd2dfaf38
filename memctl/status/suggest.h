/* Limits from the records of ListStatistics. Pure. */
#pragma once

#include "base/record-list.h"

#define SUGGESTED_LIMITS_MAX 512

/* A whole memory-limiter-config.xml. */
void suggest_limits(const RecordList *statistics, uint64_t ram, char ret[static SUGGESTED_LIMITS_MAX]);
/* A record for each target of pmgd.json. */
void suggest_targets(const RecordList *statistics, RecordList *ret);
