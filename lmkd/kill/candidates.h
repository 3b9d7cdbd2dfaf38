/* Brings the last background scan up to date, and yields its apps in kill order. Allocates nothing. */
#pragma once

#include "monitor/working-set.h"
#include "policy/ranking.h"

typedef struct CandidateList {
    WorkingSetMonitor *working_set;
    ScanKind kind;

    UsageTable previous, usage;
    Ranking ranking;
    size_t n_refined; /* apps whose order is final */
} CandidateList;

int candidates_init(CandidateList *candidates, WorkingSetMonitor *working_set, ScanKind kind);

/* Starts anew. Processes that this client may not kill count as inhibited; 0 is root, or no client. */
int candidates_refresh(CandidateList *candidates, const Settings *settings, uid_t client);
/* The app at this place in kill order, or NULL past the last that is not protected. */
const App *candidates_get(CandidateList *candidates, size_t place);
