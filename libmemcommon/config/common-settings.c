#include "config/common-settings.h"

#include "base/log.h"
#include "config/setting-table.h"

#define FIELD(name) #name, offsetof(CommonSettings, name)

static const Setting table[] = {
    { FIELD(dry_run), TYPE_BOOL },
    { FIELD(min_uid), TYPE_INT, .max = UINT32_MAX - 1 },
};

int common_settings_load(CommonSettings *ret, Problem *problem) {
    _cleanup_(keyvalues_done) KeyValues values = { 0 };

    *ret = COMMON_SETTINGS_DEFAULT;

    int loaded = keyvalues_load(&values, "memwarden.conf", NULL, problem);
    int parsed = setting_table_parse(table, ELEMENTSOF(table), ret, &values, problem);
    return loaded ?: parsed;
}

void common_settings_warn_of_dry_run(bool before, bool now) {
    if (before != now)
        log_warning("dry_run has changed, which takes a restart: systemctl restart memwarden.target");
}
