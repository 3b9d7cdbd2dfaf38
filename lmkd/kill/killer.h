/* The thread that senses, decides and acts. It is locked in memory, runs at real-time priority, and speaks
 * to the rest of the world only through the outbox. */
#pragma once

#include "kill/grace.h"
#include "kill/runaway.h"
#include "kill/watchdog.h"
#include "policy/policy.h"

typedef struct Killer {
    Shared *shared;
    Monitor monitor;
    Sensor sensor;
    Policy policy;
    Hunter hunter;
    Grace grace;
    Runaway runaway;
    Watchdog watchdog;
    pthread_t thread;
    sem_t rehearsed;
    int priority_error; /* set before that */

    Level reported_level;
    usec_t next_look;

    /* After a search that killed nobody, none is made for a while that reaches no further. */
    usec_t rest_until;
    int rest_urgency;
    usec_t last_complaint;
} Killer;

/* Returns once the kill path is rehearsed. The thread lasts as long as the program. Logs its failures. */
int killer_start(Killer *killer, Shared *shared);
