/* Which app is to blame for a shortage, and which part of each app would die. */
#pragma once

#include "policy/choice/past-kills.h"

/* Sets the fields of each app that app.h lists as ours or as its head's. */
void blame_assign(Apps *apps, const Params *params, const Settings *settings, const PastKills *past);

/* NULL if no app has grown notably. */
const App *blame_find(const Apps *apps);

/* What the app's death would free or prevent. */
static inline uint64_t app_relief(const App *app) {
    return app->weight + app->ahead;
}

static inline bool app_is_growing(const Apps *apps, const App *app) {
    return app->ahead >= apps->margins.reserve;
}
