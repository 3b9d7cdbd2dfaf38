/* Carries a choice out: takes hold of an app's head, checks that it is still what was chosen, and kills it.
 * Allocates nothing and waits for nothing. Each thread that kills has a selector of its own. */
#pragma once

#include "base/thread.h"
#include "monitor/sampler.h"
#include "threads/cross-thread.h"
#include "victim/candidates.h"

/* A process that is about to be killed. */
typedef struct Selection {
    Process process; /* owned */
    Victim victim;
    bool whole_cgroup; /* even if it does not own that */
    uint64_t weight;   /* with those that go with it */
    App app;           /* as it was ranked; no processes if it came from elsewhere */
    char why[CHOICE_TEXT_MAX];
    usec_t choice_usec;
    PendingKill pending;
} Selection;

typedef struct Selector {
    ThreadRole owner;
    CrossThread *shared;
    Sampler sampler;
    CandidateList candidates;
    Policy policy; /* the killer's; for another thread, a copy of that */
    Decision decision;
    KillContext context;
    uid_t client, client_min_uid; /* for whom it kills; 0 is root, or no client */

    /* During a kill. */
    const Victim *victim;
    const Selection *selection; /* NULL for one that was requested */
} Selector;

#define SELECTION_NULL ((Selection){ .process = PROCESS_NULL })

static inline void selection_done(Selection *selection) {
    process_close(&selection->process);
}

/* Its tables last as long as the program. */
int selector_init(Selector *selector, CrossThread *shared, ThreadRole owner);

/* For a thread other than the killer: decides as that would now, on a scan and a sample of its own. Processes
 * that the client may not kill count as inhibited. */
int selector_decide_for(Selector *selector, uid_t client, uid_t min_uid);

static inline int selector_decide(Selector *selector) {
    return selector_decide_for(selector, 0, 0);
}

/* Takes hold of an app's head. Returns -ESRCH if that has gone since the scan, and -ESTALE if it has changed.
 */
int selector_take(Selector *selector, const App *app, Selection *ret);
/* Takes hold of the head of the next app from *place on that a rule with this floor could reach, whoever is
 * to blame. Returns NULL after the last. */
const App *selector_next(Selector *selector, int min_score, size_t *place, Selection *ret);

/* Reads a process, with its registered score if it has one. */
int selector_inspect(Selector *selector, const Process *process, Victim *ret);
/* Kills, and has the reapers and the killer take note. Reporting is the caller's. */
KillOutcome selector_execute(Selector *selector, Victim *victim, const Process *process, bool whole_cgroup);
/* Sends SIGTERM to the processes that selector_kill() would end. */
int selector_terminate(Selector *selector, Selection *selection);
/* Kills for a verdict, and reports through the report queue. Returns whether the selection is now dying. */
bool selector_kill(Selector *selector, Selection *selection, const Verdict *verdict);
/* If the decision finds the whole device short, kills a process that another daemon is about to kill and that
 * is large enough to help. Returns whether one is now dying, so that the decision's victim can live. */
bool selector_kill_pending(Selector *selector);

/* Fills in why, while the decision that chose it is still at hand. */
void selector_explain(const Selector *selector, const App *app, char ret[static CHOICE_TEXT_MAX]);
void selector_report(Selector *selector, ReportKind kind, const Selection *selection, const Verdict *verdict);
/* Describes a decision that found no victim, with the app to blame if there is one. */
Report selector_describe_failure(const Selector *selector);

/* Goes through a kill up to its signal, so that every page of it is resident before it is needed. */
void selector_prefault(Selector *selector);
