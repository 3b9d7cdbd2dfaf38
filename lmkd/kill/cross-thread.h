/* All that lmkd's threads have in common. Each part has its own lock, held only to copy memory.
 *
 *   main      bus, clients, logging, storage; ordinary priority, and free to block
 *   killer    sense, decide, act; real-time, and waits for no other thread
 *   reapers   free the victims' memory
 *   surveyor  finds out who is growing, and whose memory is in use
 *   watchdog  stands in for a killer that hangs */
#pragma once

#include "kill/kill-hook.h"
#include "kill/reaper.h"
#include "monitor/pressure-events.h"
#include "monitor/working-set.h"
#include "policy/minfree.h"
#include "shared/dying.h"
#include "shared/score-table.h"

typedef struct Shared {
    bool dry_run;
    int wake_fd; /* makes the killer look at once */
    Roster roster;
    UnitScores unit_scores;
    Dying dying;
    Condemned condemned;
    Reaper reaper;
    Surveyor surveyor;
    Outbox outbox;
    KillHook hook;

    pthread_mutex_t lock; /* for the rest */
    Settings settings;
    uint64_t headroom; /* at the killer's last look */
    MinfreeLevels minfree;
    Monitor next_monitor; /* owned until the killer takes it */
    bool has_next_monitor;
} Shared;

int shared_init(Shared *shared, bool dry_run);
/* Starts the reapers and the surveyor. The struct must then last as long as the program. */
int shared_start(Shared *shared);

void shared_wake_killer(Shared *shared);

/* For the main thread. The monitor is taken over. */
void shared_set_settings(Shared *shared, const Settings *settings, const MinfreeLevels *minfree);
void shared_set_monitor(Shared *shared, const Monitor *monitor);

/* ret_minfree may be NULL. */
void shared_get_settings(Shared *shared, Settings *ret, MinfreeLevels *ret_minfree);
/* For the killer. Returns false if there is no new one. */
bool shared_take_monitor(Shared *shared, Monitor *ret);

void shared_set_headroom(Shared *shared, uint64_t bytes);
uint64_t shared_get_headroom(Shared *shared);
