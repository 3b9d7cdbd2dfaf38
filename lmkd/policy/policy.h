/* The whole decision, as one pure function of the settings, some state and a snapshot of plain data: whether
 * to kill, whom, why not each of the others, and when to look again. Nothing in this folder or below does I/O
 * or reads a clock, so the simulator and the tests drive the same code as the daemon. */
#pragma once

#include "policy/android/strategy.h"
#include "policy/choice/choice.h"
#include "policy/pressure-level.h"
#include "policy/rules/cgroup-rules.h"
#include "policy/schedule.h"

typedef struct PolicySnapshot {
    MemorySample sample;
    const UsageTable *usage; /* the latest; one that was never read will do */
    bool fresh;              /* that was read just before the sample, with every score */
    bool mark_is_lost;       /* the process that was marked no longer has that score */
    bool is_ranked;          /* the apps are, by a decision with the same table, settings and past kills */
} PolicySnapshot;

/* Starts zeroed. */
typedef struct PolicyState {
    Trend trend;
    RuleState rules;
    CgroupRuleState cgroups[SHORT_CGROUPS_MAX];
    StrategyState strategy;
    Schedule schedule;
    PressureLevel pressure;
    PastKills past;
    bool is_short;
    pid_t marked; /* 0 for none, and -1 if that is not known */

    /* The strategy's verdict that a scan is being made for. Its counters have moved on by then. */
    Verdict pending;
    uint64_t pending_room; /* 0 while there is none */
} PolicyState;

typedef struct Policy {
    const Params *params;
    Settings settings;
    MinfreeLevels minfree;
    unsigned settings_generation; /* changes with either of those */
    unsigned disabled;            /* a bit for each Rule; only to see what a rule is worth */
    PolicyState state;
} Policy;

/* Its pointers are into the apps and the usage table. */
typedef struct Decision {
    Verdict verdict;
    Choice choice;            /* has a victim only for a fresh snapshot */
    const ProcessUsage *hurt; /* for the rule harm */
    bool needs_fresh;         /* scan now, and decide again */
    bool is_short;            /* the kernel might come first, so the next victim should bear the mark */
    bool wants_scan;          /* in the background */
    bool protecting;          /* pages in use are to be measured and protected */
    Level pressure;
    usec_t next_look; /* USEC_INFINITY: not before the kernel's next event */
} Decision;

/* Leaves the apps in kill order, each with its status, if the snapshot is fresh or memory is short. */
Decision policy_decide(Policy *policy, const PolicySnapshot *snapshot, Apps *apps);

/* After a verdict has cost an app of the last decision; or with NULL, one that was not among those. */
void policy_note_kill(Policy *policy, const Verdict *verdict, const Apps *apps, const App *victim,
                      usec_t now);
/* After an app's head could not be signalled. */
void policy_note_refusal(Policy *policy, const Apps *apps, const App *app, usec_t now);
