/* The kernel's own kills, from its log. */
#pragma once

#include "base/record-list.h"

/* Adds a record for each kill in text as syslog(2) gives it, oldest first. Each has a hash of its line under
 * log_hash. */
void oom_log_parse(const char *text, RecordList *ret);
/* Reads the end of the log, for which it takes CAP_SYSLOG. It can wait for another reader. */
int oom_log_read(RecordList *ret);
