/* The order in which apps die. */
#pragma once

#include "policy/choice/blame.h"

/* Gathers the apps of a table, finds the one to blame, and sorts them. within is one of the table's short
 * cgroups, or NO_INDEX for the whole device. */
void ranking_run(Apps *apps, const UsageTable *usage, int32_t within, const Params *params,
                 const Settings *settings, const PastKills *past);

/* Why an app comes later than another, for a person. */
const char *ranking_why_later(const Settings *settings, const App *first, const App *later);

/* The highest floor of a rule that reaches the app. A found score of 300 is no less vital than one of 200. */
static inline int app_reach(const App *app) {
    return app->expendable ? app->score : CLAMP(app->score, 0, SCORE_PERCEPTIBLE);
}
