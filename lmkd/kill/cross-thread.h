/* All that lmkd's threads have in common. Each part has its own lock, held only to copy memory.
 * docs/architecture.md says which thread writes and which reads each. */
#pragma once

#include "kill/kill-hook.h"
#include "kill/reaper.h"
#include "monitor/pressure-events.h"
#include "monitor/working-set.h"
#include "policy/minfree.h"
#include "shared/dying.h"
#include "shared/score-table.h"

typedef struct CrossThread {
    bool dry_run;
    int wake_fd;               /* makes the killer look at once */
    atomic_ulong headroom_kib; /* at the killer's last look */
    ScoreTable scores;
    UnitScores unit_scores;
    SharedPatterns patterns;
    VisibilityTable visibility;
    Dying dying;
    PendingKills pending_kills;
    Reaper reaper;
    WorkingSetMonitor working_set;
    ReportQueue reports;
    KillHook hook;

    pthread_mutex_t lock; /* for the rest */
    Settings settings;
    MinfreeLevels minfree;
    PressureEvents next_events; /* owned until the killer takes it */
    bool has_next_events;
} CrossThread;

int cross_thread_init(CrossThread *shared, bool dry_run);

void cross_thread_wake_killer(CrossThread *shared);

/* For the main thread. The events are taken over. */
void cross_thread_set_settings(CrossThread *shared, const Settings *settings, const MinfreeLevels *minfree);
void cross_thread_set_events(CrossThread *shared, const PressureEvents *events);

/* ret_minfree may be NULL. */
void cross_thread_get_settings(CrossThread *shared, Settings *ret, MinfreeLevels *ret_minfree);
/* For the killer. Returns false if there is no new one. */
bool cross_thread_take_events(CrossThread *shared, PressureEvents *ret);
