/* Tables for the kill path, where malloc() may not go.
 *
 * A table is address space, of which only the part that gets used costs memory. But with
 * vm.overcommit_memory=2, all that is writable counts against the commit limit. So the large tables belong to
 * groups, and in that mode a group is writable only as far as it has been needed. */
#pragma once

#include <stdatomic.h>

#include "base/pure.h"

/* The most processes that one table holds: the kernel's default pid_max. */
#define PROCESSES_MAX 32768

/* Tables that have an entry for the same things, so that what fits one fits all. */
typedef struct TableGroup {
    size_t capacity;
    size_t step; /* entries that are committed at a time, and from the start */
    atomic_size_t committed, wanted;
    _Atomic(struct GroupedTable *) tables;
} TableGroup;

extern TableGroup process_tables;

/* Whether all that is writable counts against the commit limit. Set before the first thread or table. */
extern bool commit_is_strict;

/* Reserves a zeroed table that can be used in full. */
void *table_reserve(size_t capacity, size_t size);
void table_release(void *table, size_t capacity, size_t size);

/* Reserves a zeroed table that can be used as far as its group has room, and lasts as long as the program.
 * Its capacity may be less than the group's. */
void *table_reserve_in(TableGroup *group, size_t capacity, size_t size);

/* Both are for any thread. The second says whether there is room for n entries now, and has none past the
 * capacity or the commit limit. */
size_t table_group_room(const TableGroup *group);
bool table_group_make_room(TableGroup *group, size_t n);
