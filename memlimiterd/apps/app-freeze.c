#include "apps/app-freeze.h"

#include "apps/statistics.h"
#include "base/constants.h"
#include "base/log.h"
#include "enforce/usage.h"
#include "kernel/sysmem.h"
#include "state/app-record.h"
#include "zram/zram-upkeep.h"

/* Of RAM. */
#define LEFT_RESIDENT_SHARE 32

bool app_freeze_is_exempt(const DeclaredApp *app) {
    const LimiterSettings *settings = &app->limiter->settings;
    char unit[NAME_MAX + 1];

    cgroup_unit_name(app->cgroup, unit, sizeof unit);
    return settings_exempt_from_freezing(settings, unit) ||
           settings_exempt_from_freezing(settings, app->origin_unit);
}

int app_freeze_store(DeclaredApp *app) {
    app->stored_as_frozen = true;

    int r = app_save(app);
    if (r < 0)
        log_warning_errno(r, "Cannot freeze process %d of %s: %m", app->process.pid, app->origin_unit);
    return r;
}

bool app_freeze_thaw_stored(const Record *record, Record *changes) {
    const char *cgroup = record_get_string(record, FROZEN_CGROUP_KEY);

    if (!cgroup[0])
        return false;
    freezer_thaw_abandoned(cgroup);
    record_set_bytes(changes, FROZEN_CGROUP_KEY, "");
    return true;
}

static void reclaim_app(DeclaredApp *app) {
    app->left_resident = false;
    freezer_reclaim(&app->freezer,
                    zram_upkeep_can_write(app->limiter->zram) ? RECLAIM_ALL_FOR_WRITEBACK : RECLAIM_ALL);
}

/* A person most often goes back to the app that they have just left. If it has come back before and took
 * little memory for that, it keeps that until another is frozen. */
static void reclaim_in_turn(DeclaredApp *app) {
    const Limiter *limiter = app->limiter;
    bool has_returned = app->freezer.first_emptied && app->declared.cached_since > app->freezer.first_emptied;
    MemInfo memory;

    FOREACH_ARRAY(other, limiter->apps, limiter->n_apps)
        if (*other != app && (*other)->freezer.frozen && (*other)->left_resident)
            reclaim_app(*other);

    app->left_resident =
        has_returned && meminfo_read(&memory) >= 0 &&
        app_usage_read(app->cgroup, app->process.pid).resident <= memory.total / LEFT_RESIDENT_SHARE;
    if (!app->left_resident)
        reclaim_app(app);
}

void app_freeze_settle(DeclaredApp *app) {
    _cleanup_(record_done) Record record = { 0 };

    if (app_describe(app, &record) >= 0)
        log_record(LOG_INFO, MESSAGE_ID_FREEZE, &record, "Froze '%s' (%d), which is %s",
                   record_get_string(&record, "name"), app->process.pid, app->declared.state->name);
    statistics_sample(app);
    reclaim_in_turn(app);
}
