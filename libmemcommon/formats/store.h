/* Records that outlive a daemon but not a boot, in one file of the runtime directory.
 *
 * The file is a log, so that a change costs one write() and a SIGKILL at any point loses at most the
 * change under way. Format 1: the line "memwarden-store 1", then lines "+KEY RECORD" and "-KEY"; the last
 * line for a key wins. The log is rewritten when most of it is outdated. */
#pragma once

#include "base/record.h"

typedef struct Store Store;

/* A file that is not a store of a known format is kept aside as NAME.unreadable. */
int store_open(const char *name, Store **ret);
Store *store_free(Store *store);

/* Keys have no white space. A failure is logged, once in a row: a daemon works on without its store. */
/* Both do nothing if store is NULL, as in a dry run. */
int store_put(Store *store, const char *key, const Record *record);
void store_remove(Store *store, const char *key);

/* Visits the records, least recently put first. The visitor may change the store. */
typedef void (*StoreVisitor)(const char *key, const Record *record, void *userdata);
int store_foreach(Store *store, StoreVisitor visitor, void *userdata);
