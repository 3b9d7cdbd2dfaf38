/* The thread that senses, decides and acts. It is locked in memory, runs at real-time priority, and speaks
 * to the rest of the world only through the report queue. */
#pragma once

#include "kill/grace.h"
#include "kill/runaway.h"
#include "kill/watchdog.h"
#include "policy/policy.h"

typedef struct Killer {
    CrossThread *shared;
    PressureEvents events;
    Sampler sampler;
    Policy policy;
    Selector selector;
    Grace grace;
    Runaway runaway;
    Watchdog watchdog;
    pthread_t thread;
    sem_t prefaulted;
    int priority_error; /* set before that */

    Level reported_level;
    usec_t next_look;

    /* After a search that killed nobody, none is made for a while that reaches no further. */
    usec_t backoff_until;
    int backoff_urgency;
    usec_t last_warning;
} Killer;

/* Returns once the kill path is resident. The thread lasts as long as the program. Logs its failures. */
int killer_start(Killer *killer, CrossThread *shared);
