/* Registered processes, for the main thread: each is held by a pidfd until it exits, stored for a restart,
 * and published to the kill path through the score table. */
#pragma once

#include "exchange/score-table.h"
#include "formats/store.h"
#include "protect/memory-low.h"
#include "registry/process-names.h"

#define OWNER_NONE 0   /* its socket client has gone */
#define OWNER_BUS (-1) /* it came over the bus, where there are no owners */
#define UID_NONE ((uid_t) -1)

/* What a client says of a process. */
typedef struct RegisterArgs {
    int score;
    bool private_score; /* oom_score_adj is left alone */
    bool is_service;    /* and so gets no soft limit */
    pid_t owner;        /* the socket client that may change it */
    uid_t client_uid;   /* as that client gave it, and wants it back; never trusted */
} RegisterArgs;

typedef struct Registry Registry;

typedef struct Registration {
    Registry *registry;
    Process process;
    uid_t uid;
    RegisterArgs args;
    char *argv0;
    MemoryLow *memory_low;
    sd_event_source *exit_source;
} Registration;

/* A victim can be gone before the report of its kill has arrived, so the last few are remembered. */
#define EXITED_MAX 16

typedef struct ExitedProcess {
    pid_t pid;
    usec_t time;
    uid_t client_uid;
    char *argv0;
} ExitedProcess;

struct Registry {
    sd_event *event;
    ScoreTable *scores;
    Store *store;
    ProcessNames process_names;
    MemoryLowTable *memory_low_table;
    bool per_app_memcg;
    uint64_t sequence;
    ExitedProcess exited[EXITED_MAX];
    size_t n_exited;
};

/* Takes up the registrations of the last run whose processes still live. */
int registry_init(Registry *registry, Daemon *daemon, ScoreTable *scores);
/* Keeps what is stored. */
void registry_done(Registry *registry);
void registry_set_per_app_memcg(Registry *registry, bool enabled);

/* Adds or updates, and makes the process the most recently updated. Borrows the handle. */
int registry_put(Registry *registry, const Process *process, const RegisterArgs *args);
Registration *registry_find(Registry *registry, pid_t pid);
void registration_remove(Registration *registration);

/* Adds what is known of the victim to the record of a kill: registered_uid, argv0 and an uncut name. */
void registry_describe_victim(Registry *registry, Record *kill);

/* From the last to the first, so the body may remove the one that it is given. */
#define REGISTRY_FOREACH(r, registry)                                                                        \
    for (size_t i_ = (registry)->scores->n; i_-- > 0;)                                                       \
        for (Registration * (r) = (registry)->scores->entries[i_].userdata; (r); (r) = NULL)
