/* What holds the memory when no process does. */
#pragma once

#include "base/record.h"

/* Sets holder and holder_bytes in the record of a kill, if shared memory or the kernel had a large part of
 * RAM, and more than the victim. */
void holder_describe(Record *kill, uint64_t total);

/* Sets holder_path in ret, if one tmpfs has most of that. It looks up paths, which can wait for a disk. */
void holder_find_tmpfs(const Record *kill, Record *ret);
