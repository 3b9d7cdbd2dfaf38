/* Which cgroups to protect with memory.low, and by how much: the working sets of a usage table. */
#pragma once

#include "kernel/cgroup.h"
#include "policy/usage/usage.h"

#define VITAL_APPS_MAX 8

/* A cgroup with vital processes that are running. */
typedef struct VitalApp {
    char cgroup[CGROUP_PATH_MAX];
    pid_t pid; /* the largest of them */
    uint64_t start_time;
    uint64_t largest, bytes, anon;
    bool in_front;
} VitalApp;

typedef struct VitalApps {
    VitalApp apps[VITAL_APPS_MAX];
    size_t n;
} VitalApps;

void vital_apps_find(VitalApps *ret, const UsageTable *usage);
