/* A thread's own usage table and apps, for the policy to decide on. Allocates nothing. */
#pragma once

#include "monitor/scanner.h"
#include "policy/choice/apps.h"

typedef struct CandidateList {
    Scanner *scanner;
    ScanKind kind;
    unsigned generation; /* of the last background scan that was taken over */
    usec_t requested_at; /* of the first request since the table was last renewed; 0 if there is none */
    UsageTable usage, previous;
    Apps apps;
} CandidateList;

int candidates_init(CandidateList *candidates, Scanner *scanner, ScanKind kind);

/* Asks for a background scan. */
void candidates_request(CandidateList *candidates, bool protecting);
/* Whether that is so late that the caller should scan for itself. */
bool candidates_are_overdue(const CandidateList *candidates, usec_t now);
/* Takes over the table of the last background scan, if that is new. */
void candidates_catch_up(CandidateList *candidates);
/* Does that, and brings the table up to date. */
int candidates_scan(CandidateList *candidates);
