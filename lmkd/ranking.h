/* From the processes of one score to apps in kill order, each with the process that would be killed. Pure.
 *
 * An app is a cgroup's processes of that score. A registered process and its descendants are an app of
 * their own, since its manager has spoken of it alone. */
#pragma once

#include "macro.h"

#define NO_INDEX (-1)

typedef struct Candidate {
    pid_t pid, ppid;
    int16_t score;
    bool over_limit, frozen; /* of its cgroup */
    int32_t cgroup;          /* any number below n that is the same for the members of one cgroup */
    uint64_t sequence;       /* of its registration; 0 if it has none */
    uint64_t weight;
    uint64_t freeable; /* the RAM that its death would give back */

    /* Filled in by the ranking. */
    int32_t parent, heaviest_child;
    int32_t own_app;    /* of a registered process */
    int32_t cgroup_app; /* of the unregistered in the cgroup whose number is this candidate's index */
    uint64_t subtree;
} Candidate;

typedef struct App {
    int32_t head; /* index of the smallest subtree that holds most of the app's memory */
    uint32_t n_processes;
    bool over_limit, frozen;
    uint64_t sequence; /* 0 if it is not registered */
    uint64_t weight, freeable;
} App;

/* candidates are sorted by pid; apps has room for as many. Returns the number of apps. */
size_t ranking_run(Candidate *candidates, size_t n, bool heaviest_first, App *apps);

/* Why an app of the same score came later than another, for a person. */
const char *ranking_why_later(const App *first, const App *later, bool heaviest_first);

Candidate *candidate_find(Candidate *candidates, size_t n, pid_t pid);
