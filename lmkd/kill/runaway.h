/* ro.lmk.runaway_first: an app that has used up what the last kill freed, and is still growing, goes before
 * the idle ones. Pure. */
#pragma once

#include "policy/ranking.h"

/* Starts zeroed. */
typedef struct Runaway {
    pid_t pid;       /* the head of the app that had grown most at the last kill, or 0 */
    uint64_t growth; /* at which it has used that kill up */
} Runaway;

void runaway_note_kill(Runaway *runaway, const Ranking *ranking, uint64_t freed);
/* Returns NULL if there is no such app. */
const App *runaway_find(const Runaway *runaway, const Ranking *ranking);
