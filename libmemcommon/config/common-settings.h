/* memwarden.conf: the settings of all three daemons. Each is the default of a daemon's own key. */
#pragma once

#include "base/constants.h"
#include "base/text.h"

typedef struct CommonSettings {
    bool dry_run;
    int64_t min_uid;
} CommonSettings;

#define COMMON_SETTINGS_DEFAULT ((CommonSettings){ .min_uid = DEFAULT_MIN_UID })

/* Always fills in ret: a bad value is reported, and has its default. */
int common_settings_load(CommonSettings *ret, Problem *problem);

/* For a reload, which cannot begin or end a dry run. */
void common_settings_warn_of_dry_run(bool before, bool now);
