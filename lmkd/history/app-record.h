/* An app in a record, with the same keys in a kill, a list of candidates and a replay. */
#pragma once

#include "base/record.h"
#include "policy/choice/app.h"

/* Sets what the ranking has found: whose the score is, and how the app has grown. */
void app_describe(const App *app, Record *record);
