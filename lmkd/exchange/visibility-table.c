#include "exchange/visibility-table.h"

#include "base/table.h"
#include "exchange/realtime.h"

/* Deeper than any real tree of processes. */
#define ANCESTORS_MAX 64

int visibility_table_init(VisibilityTable *table) {
    realtime_mutex_init(&table->lock);
    table->entries = table_reserve(REPORTED_APPS_MAX, sizeof(VisibilityEntry));
    return table->entries ? 0 : -ENOMEM;
}

void visibility_table_set(VisibilityTable *table, const VisibilityEntry *entries, size_t n) {
    LOCKED(&table->lock);

    for (table->n = 0; table->n < n; table->n++)
        table->entries[table->n] = entries[table->n];
}

/* Returns whether there is any. */
static bool mark_reported(VisibilityTable *table, UsageTable *usage) {
    LOCKED(&table->lock);

    FOREACH_ARRAY(entry, table->entries, table->n) {
        const ProcessUsage *found = usage_table_find(usage, entry->pid);

        if (found && found->start_time == entry->start_time && found->visibility == VISIBILITY_UNKNOWN)
            usage->processes[found - usage->processes].visibility = entry->visibility;
    }
    return table->n > 0;
}

/* Across cgroups, since a browser moves only its main process to a scope. But a user's manager is no app, and
 * nobody reports for another user. */
static Visibility inherit(const UsageTable *usage, const ProcessUsage *p) {
    for (unsigned n = 0; n < ANCESTORS_MAX && p->visibility == VISIBILITY_UNKNOWN; n++) {
        const ProcessUsage *parent = usage_table_find(usage, p->ppid);

        if (!parent || parent->cgroup == NO_INDEX || parent->uid != p->uid ||
            usage->cgroups[parent->cgroup].user_manager)
            break;
        p = parent;
    }
    return p->visibility;
}

void visibility_table_apply(VisibilityTable *table, UsageTable *usage) {
    FOREACH_ARRAY(p, usage->processes, usage->n_processes)
        p->visibility = VISIBILITY_UNKNOWN;
    if (!mark_reported(table, usage))
        return;

    FOREACH_LIVE(p, usage)
        p->visibility = inherit(usage, p);
    FOREACH_LIVE(p, usage) {
        const CgroupUsage *c = &usage->cgroups[p->cgroup];

        if (p->visibility == VISIBILITY_UNKNOWN && c->ownable && usage->processes[c->main].uid == p->uid)
            p->visibility = usage->processes[c->main].visibility;
    }
}
