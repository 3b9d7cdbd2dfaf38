/* Passes an app's score on to its other processes. */
#pragma once

#include "state/app-table.h"

/* Gives the app's score to those of its processes that still have its last one. They inherited that, while
 * any other score was chosen for its process by someone. Until the app is placed, its processes are only its
 * descendants. */
void score_inherit(App *app);
