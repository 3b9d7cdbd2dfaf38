/* Whether a verdict is reason enough to kill an app, and why that app. Pure.
 *
 * An expendable app dies for any rule that reaches its score. A vital one dies only if it is to blame or
 * nobody is, and then only when memory is running out, another process is being hurt, or the focused app is
 * about to be. */
#pragma once

#include "policy/ranking.h"
#include "shared/verdict.h"

bool blame_allows(const Ranking *ranking, const App *app, const Verdict *verdict);

/* The process that stalls most through no fault of its own, outside the app to blame. NULL if
 * there is none, or nobody to blame. */
const ProcessUsage *blame_find_hurt(const Ranking *ranking);

/* Such as "grew by 310 MiB in 12 s". hurt_name is that of blame_find_hurt()'s process, or NULL. */
void blame_explain(const Ranking *ranking, const App *app, const char *hurt_name,
                   char ret[static BLAME_TEXT_MAX]);
