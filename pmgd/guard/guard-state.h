/* The data of one guarded process, which guard.c, confine.c and breach.c all work on.
 *
 * What cannot be done is noted as its last error, and the rest goes on: without a cgroup of its own, a
 * process is still held to its anonymous limit. */
#pragma once

#include "control/placement.h"
#include "enforce/kill-sequence.h"
#include "enforce/plan-attributes.h"
#include "enforce/plan-steps.h"
#include "monitor/lazy-free.h"
#include "monitor/scan.h"
#include "policy/policy.h"

typedef struct Guard Guard;

/* What all guards share. */
typedef struct GuardContext {
    Daemon *daemon;
    HeldAttributes *limits;
    Budget *budget;
    Worker *step_worker, *smaps_worker;
    const AppRules *rules;
    uint64_t margin; /* see memory_high_margin() */
    bool dry_run;
    usec_t victim_gone_at; /* of the last kill, on CLOCK_BOOTTIME */
    /* The process has exited, or is no longer the program or the user that was matched. Frees the guard. */
    void (*ended)(Guard *guard, void *userdata);
    void *userdata;
} GuardContext;

struct Guard {
    Guard *next; /* for its owner */
    const GuardContext *context;
    const Target *target;
    Target *unit; /* owned, and the same, if the process stands for a unit with all of its cgroup */
    usec_t since, first_sample_at;
    FoundProcess identity;
    Process process;

    char home[CGROUP_PATH_MAX];   /* where the process was last seen, or the unit's own */
    char cgroup[CGROUP_PATH_MAX]; /* what is limited and measured; "" while there is none */
    bool moved;                   /* to that cgroup, by one of our daemons */
    PlacementJob *placement;
    usec_t place_again, place_pause; /* 0 unless placing has failed */
    PlanAttributes *attributes;
    ProfilePlan *started_plan; /* the plan whose one-time steps were last started */
    PlanSteps *steps;
    sd_event_source *exit_watch, *events_watch, *timer;

    LazyFree lazy_free;
    Watch watch;
    KillSequence *kill_sequence;
    bool killed;
    usec_t retry_after;        /* of a kill that did not happen */
    const char *spared;        /* why the breach that is going on has not led to a kill */
    Problem error, step_error; /* the second is of the one-time steps, so a new cgroup does not mend it */
};

/* Has the process sampled and judged at this time; with 0, as soon as the loop is free. */
void guard_sample_at(Guard *guard, usec_t when);
/* These set the last error, and log it if it is new. userdata is the guard; what follows "cannot". */
void guard_note_problem(const Problem *problem, void *userdata);
void guard_note_error(Guard *guard, int error, const char *what);

/* status is that of the guarded process. */
int guard_read_sample(const Guard *guard, const ProcStatus *status, Sample *ret);
