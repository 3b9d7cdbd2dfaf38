/* A model of the processes on the device of device.h, for the tests of growth, ranking and blame. A test sets
 * what a scan would read, and look() works out the rest. */
#pragma once

#include "device.h"
#include "policy/usage/derive.h"

#define MODEL_CGROUPS 16

static UsageTable usage, usage_before;
static Apps apps;
static PastKills past;

static inline void start_device(void) {
    if (!usage.processes) {
        ck_assert_int_eq(usage_table_init(&usage), 0);
        ck_assert_int_eq(usage_table_init(&usage_before), 0);
        ck_assert_int_eq(apps_init(&apps), 0);
    }
    usage = (UsageTable){ usage.processes,
                          usage.cgroups,
                          0,
                          MODEL_CGROUPS,
                          .total = GIB,
                          .margins = params_margins(params_under_test(), GIB),
                          .stall_budget = 500 * USEC_PER_MSEC };
    past = (PastKills){ 0 };
    usage_before = (UsageTable){ usage_before.processes, usage_before.cgroups };
    for (int32_t i = 0; i < MODEL_CGROUPS; i++)
        usage.cgroups[i] =
            (CgroupUsage){ .id = (uint64_t) i, .before = NO_INDEX, .ownable = true, .has_pressure = true };
}

/* Pids must rise from call to call. */
static inline ProcessUsage *add(pid_t pid, pid_t ppid, int32_t cgroup, uint64_t mib) {
    ProcessUsage *p = &usage.processes[usage.n_processes++];

    *p = (ProcessUsage){
        .pid = pid,
        .ppid = ppid,
        .before = NO_INDEX,
        .cgroup = cgroup,
        .ran = true,
        .busy_at = usage.time,
        .start_time = (uint64_t) pid,
        .anon = mib * MIB,
    };
    return p;
}

static inline void look(usec_t milliseconds) {
    usage.time += milliseconds * USEC_PER_MSEC;
    usage.used = 0;
    FOREACH_ARRAY(p, usage.processes, usage.n_processes)
        if (p->cgroup != NO_INDEX && !usage.cgroups[p->cgroup].accounted)
            usage.used += p->anon + p->file;
    FOREACH_ARRAY(c, usage.cgroups, usage.n_cgroups)
        usage.used += c->user + c->kernel;

    FOREACH_LIVE(p, &usage)
        p->busy_at = p->ran ? usage.time : p->busy_at;

    usage_table_link(&usage);
    usage_table_derive(&usage, &usage_before, params_under_test());
    usage_table_copy(&usage_before, &usage);
    for (size_t i = 0; i < usage.n_processes; i++)
        usage.processes[i].before = (int32_t) i;
    for (size_t i = 0; i < usage.n_cgroups; i++)
        usage.cgroups[i].before = (int32_t) i;
}

/* In ten steps. */
static inline void grow(ProcessUsage *p, uint64_t mib, usec_t milliseconds) {
    for (int i = 0; i < 10; i++) {
        p->anon += mib * MIB / 10;
        look(milliseconds / 10);
    }
}

static inline void rank(const char *configuration) {
    const Settings settings = settings_from(configuration);

    look(1);
    ranking_run(&apps, &usage, NO_INDEX, params_under_test(), &settings, &past);
}

static inline pid_t head(size_t place) {
    ck_assert_uint_lt(place, apps.n_apps);
    return apps_head(&apps, &apps.apps[place])->pid;
}

/* The head of the app to blame, or 0. */
static inline pid_t to_blame(void) {
    rank("");

    const App *app = blame_find(&apps);
    return app ? apps_head(&apps, app)->pid : 0;
}

static inline void stall(ProcessUsage *p, usec_t milliseconds) {
    p->major_faults += milliseconds;
    usage.cgroups[p->cgroup].memory_stall += milliseconds * USEC_PER_MSEC;
}

/* Some other app takes so much and is gone again, so that earlier growth no longer explains a shortage. */
static inline void let_growth_fade(void) {
    for (int round = 0; round < 40; round++) {
        usage.cgroups[MODEL_CGROUPS - 1].user = round % 2 ? 0 : 400 * MIB;
        look(10000);
    }
}
