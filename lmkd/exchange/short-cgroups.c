#include "exchange/short-cgroups.h"

#include "base/quota.h"
#include "exchange/realtime.h"

int short_cgroups_put(ShortCgroups *table, const ShortCgroupEntry *entry) {
    ShortCgroupEntry *vacant = NULL;
    size_t used = 0, own = 0;

    LOCKED(&table->lock);
    FOREACH_ARRAY(e, table->entries, SHORT_CGROUPS_MAX) {
        if (streq(e->path, entry->path) && e->limited_length == entry->limited_length) {
            *e = *entry;
            return 0;
        }
        vacant = vacant || e->path[0] ? vacant : e;
        used += e->path[0] != 0;
        own += e->path[0] && e->user == entry->user;
    }
    if (!vacant ||
        quota_room((QuotaSize){ SHORT_CGROUPS_MAX, SHORT_CGROUPS_MAX }, entry->user, used, own) == 0)
        return -EDQUOT;

    *vacant = *entry;
    table->generation++;
    return 0;
}

static void remove_entry(ShortCgroups *table, ShortCgroupEntry *entry) {
    entry->path[0] = 0;
    table->generation++;
}

void short_cgroups_remove(ShortCgroups *table, const char *unit, size_t limited_length) {
    LOCKED(&table->lock);
    FOREACH_ARRAY(e, table->entries, SHORT_CGROUPS_MAX)
        if (e->path[0] && e->limited_length == limited_length && cgroup_contains(e->path, unit))
            remove_entry(table, e);
}

bool short_cgroups_expire(ShortCgroups *table, usec_t before) {
    bool any = false;

    LOCKED(&table->lock);
    FOREACH_ARRAY(e, table->entries, SHORT_CGROUPS_MAX) {
        if (e->path[0] && e->confirmed_at < before)
            remove_entry(table, e);
        any |= e->path[0] != 0;
    }
    return any;
}

unsigned short_cgroups_get(ShortCgroups *table, size_t index, ShortCgroupEntry *ret) {
    LOCKED(&table->lock);
    *ret = table->entries[index];
    return table->generation;
}
