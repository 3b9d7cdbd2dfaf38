/* Finds out whose memory is in use: a thread that, on the killer's request, goes through the processes and
 * sizes those that are running. Mapped pages of a process that gets no CPU time are as cold as unmapped ones,
 * and CPU time can be read without touching the process or its page tables.
 *
 * It has ordinary priority, and the killer never waits for it. */
#pragma once

#include <semaphore.h>

#include "outbox.h"
#include "roster.h"

#define VITAL_APPS_MAX 8

/* A cgroup with perceptible processes that are running. */
typedef struct VitalApp {
    char cgroup[CGROUP_PATH_MAX];
    pid_t pid; /* the largest of them */
    uint64_t start_time;
    uint64_t largest, bytes, anon;
} VitalApp;

typedef struct VitalApps {
    VitalApp apps[VITAL_APPS_MAX];
    size_t n;
} VitalApps;

typedef struct CpuTime {
    pid_t pid;
    uint32_t usec; /* wraps, which differences survive */
} CpuTime;

typedef struct Surveyor {
    Roster *roster;
    Outbox *outbox;
    sem_t requests;
    CpuTime *before, *now; /* by pid */
    size_t n_before;

    pthread_mutex_t lock; /* for the rest */
    bool requested, shielding;
    WorkingSet working_set;
    VitalApps vital;
} Surveyor;

/* The thread lasts as long as the program. */
int surveyor_start(Surveyor *surveyor, Roster *roster, Outbox *outbox);

/* For the killer. With shielding, the survey ends in a REPORT_SHIELD; so does the first one without. */
void surveyor_request(Surveyor *surveyor, bool shielding);
WorkingSet surveyor_get_working_set(Surveyor *surveyor);
/* What to protect, and by how much. None while there is no call for it. */
void surveyor_get_vital_apps(Surveyor *surveyor, VitalApps *ret);
