/* lmkd's main thread: it owns the settings, the registry and the history, and starts the other threads. */
#pragma once

#include "history.h"
#include "killer.h"
#include "options.h"
#include "peer.h"
#include "registry.h"

typedef struct Manager {
    Options options;
    Settings settings;
    Daemon *daemon;
    Shared shared;
    Killer killer;
    Registry registry;
    History history;
    Hunter hunter; /* for what clients ask */
    Peer peers[2];
    sd_event_source *outbox_source;

    EventSource source;
    char source_why[sizeof((Monitor *) NULL)->why];
    Level pressure;
} Manager;

/* The manager starts zeroed but for its options, and must last as long as the program: the threads are
 * never stopped, so that nothing on the way out can wait for one that hangs. */
int manager_run(Manager *manager);

/* Records a score and, unless it is private, writes it to the process. */
int manager_register(Manager *manager, const Process *process, const Enrolment *enrolment);
void manager_emit_changed(Manager *manager, const char *property);
