/* Turns a verdict into a kill: finds the first app in kill order that can die, and kills it. Allocates
 * nothing and waits for nothing. Each thread that kills has a hunter of its own. */
#pragma once

#include "kill/candidates.h"
#include "kill/cross-thread.h"
#include "policy/respawn.h"

#define REFUSALS_MAX 8

/* A process that could not be killed. */
typedef struct Refusal {
    pid_t pid;
    usec_t time;
} Refusal;

/* A process that is about to be killed. */
typedef struct Quarry {
    Process process; /* owned */
    Victim victim;
    bool whole_cgroup;   /* even if it does not own that */
    Offspring offspring; /* zeroed unless it came from hunter_next_worthwhile() */
    uint64_t weight;     /* with those that go with it */
    App app;             /* as the census ranked it; no processes if it came from elsewhere */
    usec_t choice_usec;
    Condemnation condemnation;
} Quarry;

typedef struct Hunter {
    Shared *shared;
    Census census;
    Executioner executioner;

    /* Of this search. */
    int min_score;
    uid_t client, min_uid;
    size_t place; /* of the next app */
    bool passed_small;

    /* During a kill. */
    const Victim *victim;
    const Quarry *quarry; /* NULL for one that was requested */

    unsigned small_kills; /* in a row */
    usec_t last_blameless_kill;
    Refusal refusals[REFUSALS_MAX];
    size_t n_refusals;
    Respawns respawns;
} Hunter;

#define QUARRY_NULL ((Quarry){ .process = PROCESS_NULL })

static inline void quarry_done(Quarry *quarry) {
    process_close(&quarry->process);
}

int hunter_init(Hunter *hunter, Shared *shared, ScanKind kind);
void hunter_done(Hunter *hunter);

/* Starts a search among the apps that a rule with this floor reaches. */
int hunter_begin(Hunter *hunter, const Settings *settings, int min_score);
/* Starts such a search for a client, which kills only processes that it has access to. */
int hunter_begin_for(Hunter *hunter, const Settings *settings, int min_score, uid_t client);
/* The next app that the search reaches, from *place on. Nothing but *place changes. */
const App *hunter_peek(Hunter *hunter, size_t *place);
/* Takes hold of an app's head. Returns false if that has changed or gone since the search began. */
bool hunter_take(Hunter *hunter, const App *app, Quarry *ret);
/* Takes hold of the next app's head. The app is valid until the next call; NULL after the last. */
const App *hunter_next(Hunter *hunter, Quarry *ret);
/* Takes hold of the next app that the verdict is reason to kill, and whose death could ease the shortage.
 * Passes over small vital apps that nobody registered, and apps that keep respawning. Returns false if none
 * is left, or if several small kills in a row have shown that the memory is elsewhere. */
bool hunter_next_worthwhile(Hunter *hunter, const Verdict *verdict, Quarry *ret);
/* Takes hold of the next process that another daemon is about to kill, if it weighs so much. */
bool hunter_next_condemned(Hunter *hunter, uint64_t least_weight, Quarry *ret);

/* Reads a process, with its registered score if it has one. */
int hunter_inspect(Hunter *hunter, const Process *process, Victim *ret);
/* Kills, and has the reapers and the killer take note. Reporting is the caller's. */
KillOutcome hunter_execute(Hunter *hunter, Victim *victim, const Process *process, bool whole_cgroup);
/* Sends SIGTERM to the processes that hunter_kill() would end. */
int hunter_terminate(Hunter *hunter, Quarry *quarry);
/* Kills for a verdict, and reports through the outbox. Returns whether the quarry is now dying. */
bool hunter_kill(Hunter *hunter, Quarry *quarry, const Verdict *verdict);
void hunter_report(Hunter *hunter, ReportKind kind, const Quarry *quarry, const Verdict *verdict);
/* Describes a search that killed nobody, with the app to blame if there is one. */
Report hunter_describe_failure(Hunter *hunter, const Verdict *verdict);

/* Goes through a kill up to its signal, so that every page of it is resident before it is needed. */
void hunter_rehearse(Hunter *hunter, const Settings *settings);
