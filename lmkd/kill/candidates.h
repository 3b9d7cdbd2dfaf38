/* A thread's own usage table and apps, for the policy to decide on. Allocates nothing. */
#pragma once

#include "monitor/scanner.h"
#include "policy/apps.h"

typedef struct CandidateList {
    Scanner *scanner;
    ScanKind kind;
    unsigned generation; /* of the last background scan that was taken over */
    UsageTable usage, previous;
    Apps apps;
} CandidateList;

int candidates_init(CandidateList *candidates, Scanner *scanner, ScanKind kind);

/* Takes over the table of the last background scan, if that is new. */
void candidates_catch_up(CandidateList *candidates);
/* Does that, and brings the table up to date. */
int candidates_scan(CandidateList *candidates);
