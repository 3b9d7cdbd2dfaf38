/* The records of kills that pmgd or memlimiterd carried out themselves, until lmkd has taken them into its
 * history. Each is a file in the runtime directory, so neither lmkd nor the bus need be running. */
#pragma once

#include <limits.h>

#include "base/record.h"

/* As many as lmkd's history holds. Past that, the oldest makes way. */
#define KILL_SPOOL_MAX 128

/* Creates the folder if need be, and returns ret. A file is renamed into it once it is whole. */
const char *kill_spool_directory(char ret[static PATH_MAX]);

int kill_spool_add(const Record *kill);
/* Removes the oldest record and stores it in ret. Returns 0 if there is none. */
int kill_spool_take(Record *ret);
