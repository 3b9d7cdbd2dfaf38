/* A group of processes that is ranked and killed as one. ranking.h says how processes are grouped. */
#pragma once

#include "base/visibility.h"
#include "shared/preference.h"

/* The size of the text that says why an app was chosen. */
#define BLAME_TEXT_MAX 160

typedef struct App {
    int32_t head; /* the root of the smallest subtree whose death would help */
    uint32_t n_processes;
    int16_t score;
    bool chosen, expendable;
    bool focused;          /* and so dies only if it is to blame */
    Visibility visibility; /* of its head */
    Preference preference;
    bool protected;          /* it is ranked only so that it can be blamed */
    bool over_limit, frozen; /* set by the caller: see ranking_refine() */
    bool grew_most;
    bool blamed;        /* the same, unless the order is strict */
    bool before_blamed; /* it is preferred, or its chosen score is higher than that of the app to blame */
    uint64_t sequence;  /* 0 if it is not registered */
    uint64_t weight;

    int64_t blame, ongoing_blame; /* of the whole, or of a subtree if that has more */
    uint64_t priority;            /* among vital apps */

    /* Of the head's subtree. */
    uint64_t freeable, kernel, growth;
    usec_t grew_since, grew_until;

    int32_t next_in_cgroup;
} App;
