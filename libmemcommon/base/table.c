#include "base/table.h"

#include <sys/mman.h>

typedef struct GroupedTable {
    struct GroupedTable *next;
    void *entries;
    size_t capacity, size;
} GroupedTable;

TableGroup process_tables = { .capacity = PROCESSES_MAX, .step = 512 };
bool commit_is_strict;

static void *map_table(size_t bytes, int protection) {
    void *table = mmap(NULL, bytes, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

    if (table == MAP_FAILED)
        return NULL;
    /* A huge page would make the first entry cost 2 MiB. */
    (void) madvise(table, bytes, MADV_NOHUGEPAGE);
    return table;
}

void *table_reserve(size_t capacity, size_t size) {
    return map_table(capacity * size, PROT_READ | PROT_WRITE);
}

void table_release(void *table, size_t capacity, size_t size) {
    if (table)
        munmap(table, capacity * size);
}

/* The kernel rounds up to a page, and charges only what was not writable before. */
static bool commit(const GroupedTable *t, size_t n) {
    return mprotect(t->entries, MIN(n, t->capacity) * t->size, PROT_READ | PROT_WRITE) >= 0;
}

void *table_reserve_in(TableGroup *group, size_t capacity, size_t size) {
    if (!commit_is_strict)
        return table_reserve(capacity, size);

    _cleanup_free_ GroupedTable *made = malloc(sizeof(GroupedTable));
    void *entries = made ? map_table(capacity * size, PROT_NONE) : NULL;
    if (!entries)
        return NULL;

    /* A thread that makes room sets wanted and then reads the list, so one of us commits this table. */
    GroupedTable *t = TAKE_PTR(made);
    *t = (GroupedTable){ group->tables, entries, capacity, size };
    while (!atomic_compare_exchange_weak(&group->tables, &t->next, t))
        continue;

    size_t wanted = group->wanted;
    return commit(t, MAX(wanted, group->step)) ? entries : NULL;
}

size_t table_group_room(const TableGroup *group) {
    size_t committed = group->committed;

    return commit_is_strict ? MAX(committed, group->step) : group->capacity;
}

static void raise_to(atomic_size_t *value, size_t least) {
    for (size_t old = *value; old < least && !atomic_compare_exchange_weak(value, &old, least);)
        continue;
}

bool table_group_make_room(TableGroup *group, size_t n) {
    if (n <= table_group_room(group))
        return true;
    if (n > group->capacity)
        return false;

    n = MIN(howmany(n, group->step) * group->step, group->capacity);
    raise_to(&group->wanted, n);
    for (const GroupedTable *t = group->tables; t; t = t->next)
        if (!commit(t, n))
            return false;
    raise_to(&group->committed, n);
    return true;
}
