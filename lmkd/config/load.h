/* Settings to and from text: each one's name, range and default. */
#pragma once

#include "config/setting-table.h"
#include "config/settings.h"

/* Both always fill in ret: a bad value is reported, and falls through to the next source or the default. */
int settings_resolve(Settings *ret, const KeyValues *values, Problem *problem);
int settings_load(Settings *ret, const char *override, Problem *problem);

/* Whether it is the full name of a setting. */
bool settings_know(const char *key);
/* Visits each effective setting under its full name. */
int settings_foreach(const Settings *settings, SettingVisitor visitor, void *userdata);
