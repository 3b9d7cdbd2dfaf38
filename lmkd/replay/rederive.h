/* Works out again what a recorded table has from the settings: the preferences, and how lost time has faded.
 */
#pragma once

#include "config/settings.h"
#include "policy/usage/usage.h"

/* before is the result for the table before. */
void rederive_table(UsageTable *table, const UsageTable *before, const Settings *recorded,
                    const Settings *other);
