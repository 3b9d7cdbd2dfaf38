/* Keeps the mark of score-mark.h on the next victim while memory is short, and reports each app that gets it
 * once in a shortage. For the killer. */
#pragma once

#include "victim/selector.h"

#define MARK_REPORTED_MAX 16

/* Starts zeroed. */
typedef struct VictimMark {
    bool is_set;
    usec_t short_since, short_at;
    pid_t reported[MARK_REPORTED_MAX]; /* the latest in this shortage */
    size_t n_reported;
} VictimMark;

/* After a decision that has cost no app. */
void mark_update(VictimMark *mark, Selector *selector, bool fresh);
bool mark_is_lost(const VictimMark *mark);
