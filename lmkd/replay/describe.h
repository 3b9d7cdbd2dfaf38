/* A decision of a replay, as records. */
#pragma once

#include "base/record-list.h"
#include "policy/policy.h"

void describe_victim(const Apps *apps, const Settings *settings, const Decision *decision, usec_t time,
                     Record *ret);
/* In kill order, each with its status. */
int describe_apps(const Apps *apps, RecordList *ret);
