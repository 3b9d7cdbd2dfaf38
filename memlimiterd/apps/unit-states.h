/* The states of units, from the rules of apps.d and from SetUnitState. At each start of such a unit, its main
 * process is declared as an app that stands for all of its cgroup. The latest call counts before a rule, and
 * a call for the process before both.
 *
 * Whose unit it is shows only once it runs. So each caller's state is kept apart, and holds only for a main
 * process that the caller may change. */
#pragma once

#include "state/app-table.h"

#define UNIT_STATES_MAX 2048
#define UNIT_STATE_KEY_PREFIX "unit:"

/* A NULL state ends the caller's. Returns -EACCES for a running unit that the caller may not change, and
 * -EDQUOT if the caller has too many. Otherwise *ret is an app for app_settle(), or NULL. */
int unit_states_set(Limiter *limiter, uid_t caller, const char *unit, const State *state, DeclaredApp **ret);
/* Like app_forget(), and ends what calls have said of the unit that the app stands for. */
void unit_states_forget(DeclaredApp *app);

/* Takes up a stored state. */
int unit_states_resume(Limiter *limiter, const Record *record);
/* At the start, and after the rules have changed. */
void unit_states_update(Limiter *limiter);
void unit_states_done(Limiter *limiter);
