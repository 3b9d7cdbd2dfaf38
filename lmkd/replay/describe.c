#include "replay/describe.h"

#include "base/array.h"

static void describe_app(const Apps *apps, const App *app, Record *record) {
    const ProcessUsage *head = apps_head(apps, app);

    record_set_u32(record, "pid", (uint32_t) head->pid);
    record_set_string(record, "name", head->name);
    record_set_u32(record, "uid", head->uid);
    record_set_i32(record, "score", app->score);
    record_set_string(record, "unit", apps_cgroup(apps, app)->unit);
    record_set_u64(record, "start_time", head->start_time);
    record_set_u32(record, "processes", app->n_processes);
    record_set_u64(record, "weight_bytes", app->weight);
    record_set_u64(record, "growth_bytes", app->growth);
    record_set_bool(record, "expendable", app->expendable);
    record_set_bool(record, "blamed", app->blamed);
}

void describe_victim(const Apps *apps, const Settings *settings, const Decision *d, usec_t time,
                     Record *ret) {
    char why[CHOICE_TEXT_MAX];

    describe_app(apps, d->choice.victim, ret);
    choice_explain(apps, settings, d->choice.victim, d->hurt ? d->hurt->name : NULL, why);
    record_set_u64(ret, "time_usec", time);
    record_set_u64(ret, "table_age_usec", saturating_sub(time, apps->usage->time));
    record_set_string(ret, "rule", rule_name(d->verdict.rule));
    record_set_string(ret, "reason", kill_reason_name(d->verdict.reason));
    record_set_string(ret, "text", d->verdict.text);
    record_set_string(ret, "why", why);
}

static size_t find_series(const Replay *replay, size_t app) {
    size_t i = 0;

    while (i < replay->n_series && replay->series[i] != app)
        i++;
    return i;
}

static void choose_series(const Apps *apps, const App *victim, Replay *replay) {
    if (victim)
        replay->series[replay->n_series++] = (size_t) (victim - apps->apps);

    while (replay->n_series < MIN(apps->n_apps, (size_t) REPLAY_SERIES_MAX)) {
        size_t largest = apps->n_apps;

        for (size_t i = 0; i < apps->n_apps; i++)
            if (find_series(replay, i) == replay->n_series &&
                (largest == apps->n_apps || apps->apps[i].weight > apps->apps[largest].weight))
                largest = i;
        replay->series[replay->n_series++] = largest;
    }
}

int describe_apps(const Apps *apps, const App *victim, Replay *replay, SeriesMembers *ret) {
    FOREACH_ARRAY(app, apps->apps, apps->n_apps) {
        Record *record = record_list_add(&replay->apps);

        describe_app(apps, app, record);
        record_set_string(record, "status", app->status);
        if (record->failed)
            return -ENOMEM;
    }

    choose_series(apps, victim, replay);
    FOREACH_LIVE_INDEX(i, apps->usage)
    for (size_t k = 0; k < replay->n_series; k++) {
        const ProcessUsage *p = &apps->usage->processes[i];

        if (apps->candidates[i].app != apps->candidates[apps->apps[replay->series[k]].head].app)
            continue;
        SeriesMember *member = ARRAY_APPEND(ret->members, ret->n);
        if (!member)
            return -ENOMEM;
        *member = (SeriesMember){ p->pid, p->start_time, k };
    }
    return 0;
}

int describe_look(const MemorySample *sample, const UsageTable *table, const SeriesMembers *members,
                  Replay *replay) {
    ReplayPoint *point = ARRAY_APPEND(replay->points, replay->n_points);

    if (!point)
        return -ENOMEM;
    *point = (ReplayPoint){ sample->time, sample->memory.available,
                            saturating_sub(sample->memory.swap_total, sample->memory.swap_free),
                            sample->stall.some.total, sample->stall.full.total };
    FOREACH_ARRAY(member, members->members, members->n) {
        const ProcessUsage *p = usage_table_find(table, member->pid);

        if (p && p->start_time == member->start_time && p->cgroup != NO_INDEX)
            point->weights[member->series] += p->weight;
    }
    return 0;
}
