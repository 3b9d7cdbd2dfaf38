#include "policy/vital-apps.h"

#include "base/sort.h"
#include "policy/usage/working-set.h"

/* When the table is full, the smallest makes way for a larger, or for the app in front. */
static VitalApp *find_app(VitalApps *vital, const char *cgroup, uint64_t size, bool in_front) {
    VitalApp *smallest = vital->apps;

    FOREACH_ARRAY(app, vital->apps, vital->n) {
        if (streq(app->cgroup, cgroup))
            return app;
        if (app->in_front != smallest->in_front ? smallest->in_front : app->bytes < smallest->bytes)
            smallest = app;
    }
    if (vital->n < VITAL_APPS_MAX)
        smallest = &vital->apps[vital->n++];
    else if (!in_front && (smallest->in_front || smallest->bytes >= size))
        return NULL;

    *smallest = (VitalApp){ 0 };
    string_copy(smallest->cgroup, sizeof smallest->cgroup, cgroup);
    return smallest;
}

bool vital_apps_takes(const UsageTable *usage, const ProcessUsage *p) {
    return working_set_to_protect(p, usage, &params_default) >= usage->margins.one / 4;
}

void vital_apps_add(VitalApps *vital, const UsageTable *usage, const ProcessUsage *p, const char *cgroup) {
    uint64_t bytes = working_set_to_protect(p, usage, &params_default);
    bool in_front = process_usage_is_in_front(p);

    VitalApp *app = find_app(vital, cgroup, bytes, in_front);
    if (!app)
        return;

    /* A count misses the pages that are touched less often. Without swap, anonymous memory stays anyway, and
     * would use up the protection that is meant for the files. */
    uint64_t fixed =
        usage->swap_total == 0 ? saturating_sub(p->anon + p->shmem, MIN(p->used_anon, bytes)) : 0;
    app->bytes += bytes + bytes / 8 + fixed + p->page_tables;
    app->anon += p->anon + p->shmem;
    app->in_front |= in_front;
    if (bytes > app->largest) {
        app->largest = bytes;
        app->pid = p->pid;
        app->start_time = p->start_time;
    }
}

static int by_claim(const void *x, const void *y) {
    const VitalApp *a = x, *b = y;

    return CMP(b->in_front, a->in_front) ?: CMP(a->bytes, b->bytes);
}

void vital_apps_share(VitalApps *vital, const UsageTable *usage) {
    uint64_t left = usage->total / 2;

    /* Protecting everything protects nothing, so half of RAM is the most, apart from what cannot be reclaimed
     * anyway. The app in front is served first, and then the small. */
    sort_in_place(vital->apps, vital->n, sizeof(VitalApp), by_claim);
    FOREACH_ARRAY(app, vital->apps, vital->n) {
        uint64_t fixed = usage->swap_total > 0 ? 0 : app->anon;

        /* A little over, for its kernel memory; but no more than it has, or its neighbours get the rest. */
        app->bytes = MIN(MIN(app->bytes, app->charged) + usage->margins.one / 8, left + fixed);
        left -= saturating_sub(app->bytes, fixed);
    }
}
