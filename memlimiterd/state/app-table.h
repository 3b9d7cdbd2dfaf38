/* The daemon's data: its settings, and the table of declared apps. */
#pragma once

#include "base/worker.h"
#include "daemon/command-line.h"
#include "daemon/peer.h"
#include "daemon/session-reports.h"
#include "daemon/unit-watch.h"
#include "formats/store.h"
#include "policy/trim-policy.h"
#include "state/app.h"

/* An app needs four inotify watches, and the smallest machines allow a user 8192. */
#define APPS_MAX 2000

/* Android's, as `memctl memory-limiter status` shows them. They last for a boot. */
typedef struct Counters {
    uint32_t started, watched, watch_failed, events, process_hwm;
} Counters;

typedef struct Limiter {
    Options options;
    LimiterSettings settings;
    Ignored ignored;
    Counters counters;
    struct Statistics *statistics;
    Pressure pressure;

    Daemon *daemon;
    HeldAttributes *limits; /* NULL in a dry run, as is the store */
    Store *store;
    Worker *reclaimer, *thaw_watcher;
    struct ZramUpkeep *zram;
    Peer lmkd, systemd;

    DeclaredApp *apps[APPS_MAX]; /* by pid */
    size_t n_apps;
    SessionReports reports;
    struct UnitState *unit_states;
    UnitWatch units;
    struct Subscriber *subscribers;
    void (*subscriber_confirmed)(struct Subscriber *subscriber);
    struct Announcement *withdrawals; /* of apps that were forgotten while lmkd was away */
    size_t n_withdrawals;

    usec_t last_score_only_log;
    usec_t last_profile; /* when on_first_breach was last run */
    bool queries_awaited;
    sd_event_source *query_timer;
} Limiter;

/* The app of this pid, whose process may have exited, or NULL. */
DeclaredApp *app_table_get(const Limiter *limiter, pid_t pid);
int app_table_add(DeclaredApp *app);
void app_table_remove(const DeclaredApp *app);
/* Since when the app that has been cached for longest is, or USEC_INFINITY. */
usec_t app_table_first_cached_at(const Limiter *limiter);
