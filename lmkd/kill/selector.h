/* Turns a verdict into a kill: finds the first app in kill order that can die, and kills it. Allocates
 * nothing and waits for nothing. Each thread that kills has a selector of its own. */
#pragma once

#include "base/thread.h"
#include "kill/candidates.h"
#include "kill/cross-thread.h"
#include "policy/blame.h"
#include "policy/respawn.h"

#define REFUSALS_MAX 8

/* A process that could not be killed. */
typedef struct Refusal {
    pid_t pid;
    usec_t time;
} Refusal;

/* A process that is about to be killed. */
typedef struct Selection {
    Process process; /* owned */
    Victim victim;
    bool whole_cgroup;        /* even if it does not own that */
    RespawnCandidate respawn; /* zeroed unless it came from selector_next_worthwhile() */
    uint64_t weight;          /* with those that go with it */
    App app;                  /* as the candidate list ranked it; no processes if it came from elsewhere */
    usec_t choice_usec;
    PendingKill pending;
} Selection;

typedef struct Selector {
    ThreadRole owner;
    CrossThread *shared;
    CandidateList candidates;
    KillContext context;

    /* Of this search. */
    int min_score;
    uid_t client, min_uid;
    Patterns patterns;
    size_t place; /* of the next app */
    bool passed_small;

    /* During a kill. */
    const Victim *victim;
    const Selection *selection; /* NULL for one that was requested */

    unsigned small_kills; /* in a row */
    usec_t last_blameless_kill;
    Refusal refusals[REFUSALS_MAX];
    size_t n_refusals;
    Respawns respawns;
} Selector;

#define SELECTION_NULL ((Selection){ .process = PROCESS_NULL })

static inline void selection_done(Selection *selection) {
    process_close(&selection->process);
}

/* Its tables last as long as the program. */
int selector_init(Selector *selector, CrossThread *shared, ThreadRole owner);

/* Starts a search among the apps that a rule with this floor reaches. */
int selector_begin(Selector *selector, const Settings *settings, int min_score);
/* Starts such a search for a client, which kills only processes that it has access to. */
int selector_begin_for(Selector *selector, const Settings *settings, int min_score, uid_t client);
/* The next app that the search reaches, from *place on. Nothing but *place changes. */
const App *selector_peek(Selector *selector, size_t *place);
/* Takes hold of an app's head. Returns false if that has changed or gone since the search began. */
bool selector_take(Selector *selector, const App *app, Selection *ret);
/* Takes hold of the next app's head. The app is valid until the next call; NULL after the last. */
const App *selector_next(Selector *selector, Selection *ret);
/* Takes hold of the next app that the verdict is reason to kill, and whose death could ease the shortage.
 * Passes over small vital apps that nobody registered, and apps that keep respawning. Returns false if none
 * is left, or if several small kills in a row have shown that the memory is elsewhere. */
bool selector_next_worthwhile(Selector *selector, const Verdict *verdict, Selection *ret);
/* Takes hold of the next process that another daemon is about to kill, if it weighs so much. */
bool selector_next_pending(Selector *selector, uint64_t least_weight, Selection *ret);

/* Reads a process, with its registered score if it has one. */
int selector_inspect(Selector *selector, const Process *process, Victim *ret);
/* Kills, and has the reapers and the killer take note. Reporting is the caller's. */
KillOutcome selector_execute(Selector *selector, Victim *victim, const Process *process, bool whole_cgroup);
/* Sends SIGTERM to the processes that selector_kill() would end. */
int selector_terminate(Selector *selector, Selection *selection);
/* Kills for a verdict, and reports through the report queue. Returns whether the selection is now dying. */
bool selector_kill(Selector *selector, Selection *selection, const Verdict *verdict);
void selector_report(Selector *selector, ReportKind kind, const Selection *selection, const Verdict *verdict);
/* Describes a search that killed nobody, with the app to blame if there is one. */
Report selector_describe_failure(Selector *selector, const Verdict *verdict);

/* Goes through a kill up to its signal, so that every page of it is resident before it is needed. */
void selector_prefault(Selector *selector, const Settings *settings);
