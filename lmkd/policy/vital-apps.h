/* Which cgroups to protect with memory.low, and by how much: the working sets of a usage table. */
#pragma once

#include "policy/usage/usage.h"

#define VITAL_APPS_MAX 8

/* A cgroup with vital processes that are running. */
typedef struct VitalApp {
    char cgroup[CGROUP_PATH_MAX];
    pid_t pid; /* the largest of them */
    uint64_t start_time;
    uint64_t largest, bytes, anon;
    uint64_t charged; /* memory.current */
    bool in_front;
} VitalApp;

/* Starts zeroed. */
typedef struct VitalApps {
    VitalApp apps[VITAL_APPS_MAX];
    size_t n;
} VitalApps;

/* Whether the process uses enough for its cgroup to be protected. */
bool vital_apps_takes(const UsageTable *usage, const ProcessUsage *p);
void vital_apps_add(VitalApps *vital, const UsageTable *usage, const ProcessUsage *p, const char *cgroup);
/* Settles each app's bytes, once all are added and what they are charged is known. */
void vital_apps_share(VitalApps *vital, const UsageTable *usage);
