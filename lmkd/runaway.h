/* ro.lmk.runaway_first: an app that has used up what the last kill freed, and is still growing, goes before
 * the idle ones. For the killer; allocates nothing. */
#pragma once

#include "hunter.h"

#define RUNAWAY_APPS_MAX 64

/* Starts zeroed. */
typedef struct Runaway {
    struct {
        pid_t pid; /* of the app's head */
        uint64_t weight;
    } apps[RUNAWAY_APPS_MAX]; /* the heaviest, as they were just after that kill */
    size_t n;
    uint64_t freed;
    usec_t time;
} Runaway;

void runaway_note_kill(Runaway *runaway, Hunter *hunter, const Settings *settings, uint64_t freed);
/* Takes hold of the first such app in kill order that the verdict reaches. */
bool runaway_find(const Runaway *runaway, Hunter *hunter, const Settings *settings, const Verdict *verdict,
                  Quarry *ret);
