/* lmkd's main thread: it owns the settings, the registry and the history. */
#pragma once

#include "daemon/command-line.h"
#include "daemon/peer.h"
#include "history/archive.h"
#include "history/history.h"
#include "history/kernel-kills.h"
#include "hooks/after-kill.h"
#include "manager/call-queue.h"
#include "policy/make-room.h"
#include "protect/foreground.h"
#include "protect/page-out.h"
#include "registry/client-settings.h"
#include "registry/registry.h"
#include "units/limit-lookup.h"
#include "units/unit-lookup.h"
#include "victim/selector.h"

typedef struct Manager {
    Options options;
    Settings settings;
    ClientSettings client_settings;
    Daemon *daemon;
    CrossThread shared;
    Registry registry;
    History history;
    Archive archive;
    KernelKills kernel_kills;
    struct SocketServer *server;            /* NULL if there is no socket */
    struct PressureSocket *pressure_socket; /* likewise */
    SessionReports session_reports;
    Foreground foreground;
    Worker *worker; /* pages out, and reads command lines */
    HiddenPages hidden_pages;
    AfterKill after_kill;
    UsageTable scanned; /* a copy of the last background scan, for those two */
    UnitLookup unit_lookup;
    LimitLookup limit_lookup;
    RoomState room;
    CallQueue room_calls, list_calls, kill_calls;
    Selector selector; /* for what clients ask */
    Peer pmgd, limiter;
    uid_t limiter_min_uid; /* UID_NONE without memlimiterd */
    sd_event_source *report_source, *boot_timer;

    MinfreeLevels minfree; /* in force */
    usec_t last_target, last_requested_look, last_recording_scan;
    EventSource source;
    char source_why[sizeof((PressureEvents *) NULL)->why];
    bool tracing;
    Level pressure;
} Manager;

/* Loads the stored state and the settings. Logs its failure. The manager starts zeroed but for its options
 * and its daemon. It must last as long as the program: the threads are never stopped, so that nothing on the
 * way out can wait for one that hangs. */
int manager_start(Manager *manager);
/* Puts memory.low back, and takes the mark off. */
void manager_stop(Manager *manager);
int manager_reload(void *manager, Problem *problem);

/* Records a score and, unless it is private, writes it to the process and its children. If that
 * fails, nothing is recorded. */
int manager_register(Manager *manager, uid_t client, const Process *process, const RegisterArgs *args);
void manager_set_minfree(Manager *manager, const MinfreeLevels *levels);
/* Ends the wait of ro.lmk.delay_monitors_until_boot. */
void manager_start_monitoring(Manager *manager);
/* Returns whether that is news. */
bool manager_complete_boot(Manager *manager);

/* Whether the order of the selector's last decision may change once systemd has said whose a score is, or a
 * background scan has read command lines. It asks for both. */
bool manager_order_is_pending(Manager *manager);
/* Has the killer look, unless a client has just had it do so. */
void manager_request_look(Manager *manager);
/* Acts on a background scan. */
void manager_take_scan(Manager *manager);
void manager_emit_changed(Manager *manager, const char *property);
