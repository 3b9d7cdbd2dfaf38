#include "replay/series.h"

#include "base/array.h"

static size_t find_largest_other(const Apps *apps, const size_t *chosen, size_t n) {
    size_t largest = apps->n_apps;

    for (size_t i = 0; i < apps->n_apps; i++) {
        bool is_chosen = false;

        FOREACH_ARRAY(index, chosen, n)
            is_chosen |= *index == i;
        if (!is_chosen && (largest == apps->n_apps || apps->apps[i].weight > apps->apps[largest].weight))
            largest = i;
    }
    return largest;
}

static int add_members(Series *s, const Apps *apps, const App *app, size_t series) {
    FOREACH_LIVE(p, apps->usage) {
        if (apps->candidates[p - apps->usage->processes].app != apps->candidates[app->head].app)
            continue;

        struct SeriesMember *member = ARRAY_APPEND(s->members, s->n_members);
        if (!member)
            return -ENOMEM;
        *member = (struct SeriesMember){ p->pid, p->start_time, series };
    }
    return 0;
}

int series_choose(Series *s, const Apps *apps, const App *victim, size_t *ret, size_t most) {
    size_t n = MIN(apps->n_apps, most);

    for (size_t i = 0; i < n; i++) {
        ret[i] = i == 0 && victim ? (size_t) (victim - apps->apps) : find_largest_other(apps, ret, i);

        int r = add_members(s, apps, &apps->apps[ret[i]], i);
        if (r < 0)
            return r;
    }
    return (int) n;
}

void series_weigh(const Series *s, const UsageTable *table, uint64_t *weights) {
    FOREACH_ARRAY(member, s->members, s->n_members) {
        const ProcessUsage *p = usage_table_find(table, member->pid);

        if (p && p->start_time == member->start_time && p->cgroup != NO_INDEX)
            weights[member->series] += p->weight;
    }
}
