#include "state/app-record.h"

void limiter_save(Limiter *limiter) {
    _cleanup_(record_done) Record record = { 0 };
    const Counters *c = &limiter->counters;

    record_set_bool(&record, "ignore_all", limiter->ignored.kind == IGNORE_ALL);
    if (limiter->ignored.kind == IGNORE_UID)
        record_set_u32(&record, "ignore_uid", limiter->ignored.uid);
    record_set_u32(&record, "started", c->started);
    record_set_u32(&record, "watched", c->watched);
    record_set_u32(&record, "watch_failed", c->watch_failed);
    record_set_u32(&record, "events", c->events);
    record_set_u32(&record, "process_hwm", c->process_hwm);
    record_set_u64(&record, "last_profile", limiter->last_profile);
    store_put(limiter->store, STATUS_KEY, &record);
}

int app_save(DeclaredApp *app) {
    _cleanup_(record_done) Record record = { 0 };

    record_set_u32(&record, "pid", (uint32_t) app->process.pid);
    record_set_u64(&record, "start_time", app->process.start_time);
    record_set_string(&record, "unit", app->origin_unit);
    record_set_string(&record, "state", app->declared.state->name);
    record_set_string(&record, "running_class", limit_class_name(app->declared.running_class));
    record_set_u64(&record, "cached_since", app->declared.cached_since);
    record_set_u64(&record, "manual", app->declared.manual);
    record_set_u64(&record, "declared_at", app->declared_at);
    record_set_i32(&record, "score", app->score);
    record_set_i32(&record, "original_score", app->original_score);
    record_set_bool(&record, "counted", app->counted);
    record_set_bool(&record, "profiled", app->profiled);
    record_set_bool(&record, "reported", app->reported);
    record_set_bool(&record, "by_unit", app->by_unit);
    if (app->stored_as_frozen)
        record_set_bytes(&record, FROZEN_CGROUP_KEY, app->cgroup);
    return store_put(app->limiter->store, DECIMAL(app->process.pid), &record);
}

void app_unsave(const DeclaredApp *app) {
    store_remove(app->limiter->store, DECIMAL(app->process.pid));
}

bool app_is_score_only(const DeclaredApp *app, Problem *ret) {
    const LimiterSettings *settings = &app->limiter->settings;
    uid_t uid = app->declared.uid;
    Exemption exemption = policy_exemption(settings, &app->limiter->ignored, &app->declared);

    if (exemption == EXEMPT_NOT || app->declared.state->limit_class == CLASS_UNRESTRICTED)
        return false;
    if (exemption == EXEMPT_DISABLED)
        problem_set(ret, 0, "the limiter is disabled: %s", settings->why_disabled.text);
    else if (exemption == EXEMPT_IGNORED)
        problem_set(ret, 0, "it is being ignored. To end that, run 'memctl memory-limiter ignore none'");
    else
        problem_set(
            ret, 0,
            "its uid, %u, is under min_uid, %u. To change that, put min_uid=%u in " MEMWARDEN_CONFIG_DIR
            "/memlimiterd.conf and run 'systemctl reload memlimiterd'",
            uid, (uid_t) settings->min_uid, uid);
    return true;
}

int app_describe(const DeclaredApp *app, Record *record) {
    Problem why = { 0 };

    int r = process_describe(&app->process, record);
    if (r < 0)
        return r;

    record_set_i32(record, "score", app->score);
    record_set_string(record, "state", app->declared.state->name);
    record_set_string(record, "class", limit_class_name(app->declared.state->limit_class));
    record_set_bool(record, "frozen", app->freezer.frozen);
    record_set_u64(record, "high_bytes", held_limit_in_force(&app->high));
    record_set_u64(record, "swap_max_bytes", held_limit_in_force(&app->swap_max));
    record_set_bool(record, "reported", app->reported);
    record_set_bool(record, "by_unit", app->by_unit);
    record_set_bool(record, "manual", app->declared.manual > 0);
    record_set_bool(record, "over_limit", app->breach.watch.reached || app->moved_pages.over);
    record_set_bool(record, "reclaiming", app->freezer.reclaim);
    record_set_string(record, "cgroup", app->cgroup ?: "");
    record_set_string(record, "error", app->error ?: "");
    record_set_string(record, "score_only", app_is_score_only(app, &why) ? why.text : "");
    return 0;
}
