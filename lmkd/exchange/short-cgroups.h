/* The cgroups that are held at a memory limit and have ManagedOOMMemoryPressure=kill, for the scans. The main
 * thread writes it: see limit-lookup.h. It is empty while no such limit is reached. */
#pragma once

#include <pthread.h>

#include "kernel/cgroup.h"
#include "policy/usage/usage.h"

typedef struct ShortCgroupEntry {
    /* Where the victims come from: the deeper of the cgroup with the limit and the one with the setting. The
     * other's path is a prefix of it. "" for a free entry. */
    char path[CGROUP_PATH_MAX];
    uint16_t limited_length, managed_length;
    uint32_t pressure_limit; /* as in ShortCgroup */
    usec_t duration;

    /* For the main thread. */
    uid_t user;
    usec_t confirmed_at;
} ShortCgroupEntry;

typedef struct ShortCgroups {
    pthread_mutex_t lock;
    unsigned generation; /* of the paths */
    ShortCgroupEntry entries[SHORT_CGROUPS_MAX];
} ShortCgroups;

/* Adds or confirms. -EDQUOT if there is no room for that user. */
int short_cgroups_put(ShortCgroups *table, const ShortCgroupEntry *entry);
/* Removes the entries for that limit that have the unit in them. */
void short_cgroups_remove(ShortCgroups *table, const char *unit, size_t limited_length);
/* Removes those that were last confirmed before that time. Returns whether any is left. */
bool short_cgroups_expire(ShortCgroups *table, usec_t before);

/* Returns the generation. */
unsigned short_cgroups_get(ShortCgroups *table, size_t index, ShortCgroupEntry *ret);
