/* The day's count of writes to zram's backing devices, kept through reboots.
 *
 * Format 1 is one line: "memwarden-writeback 1 day_began=t:MICROSECONDS written=t:BYTES". */
#pragma once

#include "policy/zram-policy.h"

#define BUDGET_FILE "/var/lib/memlimiterd/writeback"

/* -ENOENT before the first write, -EBADMSG for a damaged file or a later format. */
int budget_file_load(const char *path, WriteBudget *ret);
/* Waits for the disk. Makes the file's folder. */
int budget_file_save(const char *path, const WriteBudget *budget);
