#include "replay/describe.h"

#include "history/app-record.h"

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
    app_describe(app, record);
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

int describe_apps(const Apps *apps, RecordList *ret) {
    FOREACH_ARRAY(app, apps->apps, apps->n_apps) {
        Record *record = record_list_add(ret);

        describe_app(apps, app, record);
        record_set_string(record, "status", app->status);
        if (record->failed)
            return -ENOMEM;
    }
    return 0;
}
