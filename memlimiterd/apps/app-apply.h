/* Brings an app in line with its plan: finds its cgroup, holds its limits, and schedules its freeze.
 *
 * Whatever changes (its state, the settings, pressure, an answer from systemd), app_apply() asks the policy
 * for a plan and carries it out. It is idempotent, and frees no app. What it starts in enforce/ ends
 * with an outcome, and the next step is chosen here. */
#pragma once

#include "state/app-record.h"

AppPlan app_plan(const DeclaredApp *app);
void app_apply(DeclaredApp *app);
/* Like app_apply(), and forgets an earlier failure. */
void app_retry(DeclaredApp *app);
/* If the process has left its cgroup, or is a reported app that shares it with another user, releases that
 * and returns false. Call app_apply() then. */
bool app_check_cgroup(DeclaredApp *app);
/* Thaws it, puts its limits back, and forgets its cgroup. */
void app_release(DeclaredApp *app);
/* Also cancels a freeze that is under way. If this returns true it was frozen, and the app needs saving. */
bool app_thaw(DeclaredApp *app);
