/* The daemon as a whole: the targets, and a guard for each process or unit that matches one. */
#pragma once

#include "daemon/unit-watch.h"
#include "guard/guard.h"
#include "monitor/finder.h"

/* Each costs a descriptor and an inotify watch, and one more of both for each attribute that it holds. */
#define GUARDS_MAX 2048
/* Anyone can take the name of a target without a uid, and must not use up the others' room with it. */
#define GUARDS_PER_UID_MAX 1024

typedef struct Manager {
    GuardContext context;
    const ConfigSources *sources;
    Config config;
    Problem config_problem;
    Finder *finder;
    UnitWatch units;
    Guard *guards; /* oldest first */
    usec_t last_warning;
} Manager;

/* Logs its failure. A bad configuration is none: the daemon then guards what it can. */
int manager_new(const DaemonInfo *info, const ConfigSources *sources, bool dry_run, Manager **ret);
int manager_reload(void *manager, Problem *problem);
Manager *manager_free(Manager *manager);
DEFINE_CLEANUP(Manager *, manager_free);
