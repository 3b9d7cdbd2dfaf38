/* The processes that belong to an app: where they are, whose they are, and the score that they follow. */
#pragma once

#include "state/app.h"

bool app_is_in_cgroup(const DeclaredApp *app, const char *cgroup);
/* A user's report must not reach what that user could not stop, such as a command under sudo. Without a
 * cgroup, this looks at those who would be moved to one. */
bool app_reaches_other_user(const DeclaredApp *app, const char *cgroup);
/* Gives its score to those of its processes that inherited the last one. Until it is placed, those are only
 * its descendants. */
void app_pass_score_on(DeclaredApp *app);
