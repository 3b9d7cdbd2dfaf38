/* Which apps are exempt from freezing, what the store says of frozen ones, and when they are reclaimed. */
#pragma once

#include "state/app.h"

bool app_freeze_is_exempt(const DeclaredApp *app);

/* The store says that a cgroup is frozen before it is, and until it no longer is. Logs its failure. */
int app_freeze_store(DeclaredApp *app);
/* If a record from app_save() says frozen, thaws, sets what then differs in changes, and returns true. */
bool app_freeze_thaw_stored(const Record *record, Record *changes);

/* For an app that has just been frozen: logs that, takes a sample, and has it reclaimed in its turn. */
void app_freeze_settle(DeclaredApp *app);
