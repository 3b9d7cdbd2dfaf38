/* All that lmkd's threads have in common. Each part has its own lock, held only to copy memory.
 * docs/architecture.md says which thread writes and which reads each. */
#pragma once

#include "exchange/dying.h"
#include "exchange/score-table.h"
#include "hooks/kill-hook.h"
#include "monitor/pressure-events.h"
#include "monitor/scanner.h"
#include "monitor/swap-reader.h"
#include "policy/policy.h"
#include "recording/recorder.h"
#include "threads/reaper.h"

typedef struct CrossThread {
    bool dry_run;
    atomic_bool stopping;        /* so no new mark is set */
    atomic_uint stall_budget_ms; /* for scans */
    int wake_fd;                 /* makes the killer look at once */
    atomic_ulong headroom_kib;   /* at the killer's last look */
    ScoreTable scores;
    UnitScores unit_scores;
    SharedPatterns patterns;
    VisibilityTable visibility;
    ShortCgroups short_cgroups;
    Dying dying;
    PendingKills pending_kills;
    Reaper reaper;
    Scanner scanner;
    SwapReader swap;
    ReportQueue reports;
    KillHook hook;
    Recorder recorder;

    pthread_mutex_t lock; /* for the rest */
    Settings settings;
    MinfreeLevels minfree;
    unsigned settings_generation;
    PolicyState policy_state;   /* as of the killer's last look */
    PressureEvents next_events; /* owned until the killer takes it */
    bool has_next_events;
} CrossThread;

int cross_thread_init(CrossThread *shared, bool dry_run);

void cross_thread_wake_killer(CrossThread *shared);

/* For the main thread. The events are taken over. */
void cross_thread_set_settings(CrossThread *shared, const Settings *settings, const MinfreeLevels *minfree);
void cross_thread_set_events(CrossThread *shared, const PressureEvents *events);

/* Fills in the settings, the levels and the state. */
void cross_thread_get_policy(CrossThread *shared, Policy *policy);
/* For the killer. */
void cross_thread_set_policy_state(CrossThread *shared, const PolicyState *state);
/* For the killer. Returns false if there is no new one. */
bool cross_thread_take_events(CrossThread *shared, PressureEvents *ret);
