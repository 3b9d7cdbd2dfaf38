/* The daemon's state: its settings, the table of declared apps, and what it hears from its peers. */
#pragma once

#include "apps/lmkd-client.h"
#include "apps/statistics.h"
#include "apps/subscriber.h"
#include "base/store.h"
#include "base/worker.h"
#include "control/held-attribute.h"
#include "daemon/options.h"
#include "daemon/peer.h"
#include "policy/policy.h"

#define LIMITER_NAME "memlimiterd"
#define LIMITER_STORE "memlimiterd.store"

/* An app needs four inotify watches, and the smallest machines allow a user 8192. */
#define APPS_MAX 2000

typedef struct App App;

/* Android's, as `memctl memory-limiter status` shows them. They last for a boot. */
typedef struct Counters {
    uint32_t started, watched, watch_failed, events, process_hwm;
} Counters;

typedef struct Limiter {
    Options options;
    Settings settings;
    Ignored ignored;
    Counters counters;
    Statistics statistics;
    Pressure pressure;

    Daemon *daemon;
    HeldAttributes *limits; /* NULL in a dry run, as is the store */
    Store *store;
    Worker *reclaimer;
    Peer lmkd, systemd;

    App *apps[APPS_MAX]; /* by pid */
    size_t n_apps;
    Subscriber *subscribers;
    Announcement *withdrawals; /* of apps that were forgotten while lmkd was away */
    size_t n_withdrawals;

    usec_t last_score_only_log;
    unsigned n_queries;
    sd_event_source *query_timer;
} Limiter;

/* Logs its failure. */
int limiter_new(const Options *options, Limiter **ret);
/* Thaws every app and puts its limits back. States stay stored, for the next start. */
Limiter *limiter_free(Limiter *limiter);
DEFINE_CLEANUP(Limiter *, limiter_free);

/* For a limiter that is gone: thaws what it had frozen, and puts back what it had limited. */
int limiter_release_stored(void);

int limiter_reload(void *userdata, Problem *problem);
void limiter_set_ignored(Limiter *limiter, Ignored ignored);
void limiter_apply_all(Limiter *limiter);
/* Stores the counters and what is ignored. */
void limiter_save(Limiter *limiter);

/* Never gives an app whose process has exited. */
App *limiter_find(Limiter *limiter, pid_t pid);
int limiter_add(Limiter *limiter, App *app);
void limiter_remove(Limiter *limiter, const App *app);

/* Brackets a conversation with systemd. False if too many are under way: the app is applied again later. */
bool limiter_begin_query(Limiter *limiter, App *app);
void limiter_end_query(Limiter *limiter);
