/* A group of processes that is weighed and ranked as one. apps.h says how processes are grouped. */
#pragma once

#include "base/pure.h"
#include "base/visibility.h"
#include "config/preference.h"

typedef struct App {
    /* From apps.h. */
    int32_t head; /* the root of the smallest subtree whose death would help */
    int32_t next_in_cgroup;
    uint32_t n_processes;
    bool chosen, expendable;
    bool focused;   /* and so dies only if it is to blame */
    bool protected; /* it is ranked only so that it can be blamed */
    bool outside;   /* of the cgroup that is short */
    bool raised;    /* some of its processes are, so only the registered one can be its head */
    bool ends_unit; /* if OOMPolicy= says so: nothing in its unit is more important */
    Preference preference;
    uint64_t sequence; /* 0 if it is not registered */
    usec_t first_seen; /* of its oldest process */
    uint64_t weight;
    uint64_t freeable, swap; /* the first is the RAM that is certainly among its weight */
    uint64_t blame, ahead;   /* see growth.h */

    /* From blame.h. */
    bool blamed;
    bool came_back; /* after a kill in this shortage */
    bool yields;    /* it has grown most, but another app that has more to give goes in its place */
    bool whole;     /* no subtree of it would help, so all of its processes go */

    /* Of the head, with its subtree. */
    int16_t score;
    bool over_limit, frozen;
    Visibility visibility;
    uint64_t kernel, growth;
    usec_t grew_since, grew_until;

    /* From ranking.h. */
    bool before_blamed; /* it is preferred, or its chosen score is higher than that of the app to blame */
    uint64_t priority;  /* among vital apps */

    /* From choice.h. */
    bool eligible;      /* the verdict is reason enough to kill it */
    const char *status; /* why it was or was not taken, for a person; a static string */
} App;
