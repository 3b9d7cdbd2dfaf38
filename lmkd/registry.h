/* Registered processes, for the main thread: each is held by a pidfd until it exits, stored for a restart,
 * and published to the kill path through the roster. */
#pragma once

#include <systemd/sd-event.h>

#include "process.h"
#include "roster.h"
#include "store.h"

typedef struct Registry {
    sd_event *event;
    Roster *roster;
    Store *store;
    uint64_t sequence;
} Registry;

/* What a client says of a process. */
typedef struct Enrolment {
    int score;
    bool private_score; /* oom_score_adj is left alone */
} Enrolment;

typedef struct Registration {
    Registry *registry;
    Process process;
    Enrolment enrolment;
    sd_event_source *exit_source;
} Registration;

/* Takes up the registrations of the last run whose processes still live. */
int registry_init(Registry *registry, sd_event *event, Roster *roster);
/* Keeps what is stored. */
void registry_done(Registry *registry);

/* Adds or updates, and makes the process the most recently updated. Borrows the handle. */
int registry_put(Registry *registry, const Process *process, const Enrolment *enrolment);
Registration *registry_find(Registry *registry, pid_t pid);
void registration_remove(Registration *registration);
