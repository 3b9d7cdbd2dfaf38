/* Follows system units by their cgroups: which of them run, and which process stands for each.
 *
 * systemd makes a unit's cgroup before it starts a process there, and inotify tells of both at once. So this
 * needs neither the bus nor an answer from PID 1, and wakes nobody while no unit starts or stops. */
#pragma once

#include <systemd/sd-event.h>

#include "kernel/cgroup.h"
#include "kernel/process.h"

/* Each costs an inotify watch and a descriptor. */
#define WATCHED_UNITS_MAX 2048

typedef struct UnitWatch UnitWatch;

typedef struct WatchedUnit {
    struct WatchedUnit *next;
    UnitWatch *watch;
    char *cgroup;
    const char *name; /* a part of that */
    /* See process_tree_main(). While the unit starts or stops, it is whatever systemd runs there. It has no
     * descriptor while the cgroup is empty. */
    Process main;
    sd_event_source *changes, *exit_watch, *timer;
    usec_t pause;
} WatchedUnit;

/* Starts zeroed but for its first four fields. */
struct UnitWatch {
    sd_event *event;
    bool (*wants)(const char *unit, void *userdata);
    /* The unit has a new main process, or the time of unit_watch_repeat() has come. It must not refresh. */
    void (*found)(WatchedUnit *unit, void *userdata);
    void *userdata;

    WatchedUnit *units, *slices;
    size_t n;
};

/* Starts watching, or goes over all units again after wants() has changed. */
void unit_watch_refresh(UnitWatch *watch);
/* Stops watching, until the next refresh. */
void unit_watch_done(UnitWatch *watch);

/* Returns NULL unless the unit is wanted, and running. */
WatchedUnit *unit_watch_find(const UnitWatch *watch, const char *name);
/* Has found() called again at that time. */
void unit_watch_repeat(WatchedUnit *unit, usec_t when);

/* False for what is shared by its nature, and for our own daemons. */
bool unit_can_be_watched(const char *name);
