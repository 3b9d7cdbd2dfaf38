/* Notices an app reaching its memory.high, reports that, and has the app killed if it is stuck there.
 *
 * While nothing happens we sleep on memory.events.local. An app at its limit changes that file a hundred
 * times a second, so for the length of an episode we sample on a timer instead. */
#pragma once

#include "state/app.h"

/* Events until now do not count. Does nothing if the app is watched already. */
int breach_watch(App *app);
void breach_stop(App *app);
/* Counts, logs and emits LimitExceeded. */
void breach_announce(App *app, uint64_t limit, uint64_t current);
