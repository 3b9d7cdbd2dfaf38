/* Remembers which apps have lost small processes lately. One that has many, or replaces them as fast as they
 * die, would otherwise keep the killer busy while memory runs out. Pure.
 *
 * Times are on CLOCK_BOOTTIME, as the start times of processes are. */
#pragma once

#include "base/macro.h"

#define BROODS_MAX 8

/* A process that might be killed. */
typedef struct Offspring {
    uint64_t brood; /* from brood_of() */
    usec_t born;    /* at the latest */
    bool small;     /* too small to end a shortage; the others are of no concern here */
} Offspring;

/* Starts zeroed. */
typedef struct Respawns {
    struct Brood {
        uint64_t id;
        usec_t first_kill;
        unsigned kills, replacements; /* the second: victims that were born after the first kill */
    } broods[BROODS_MAX];
} Respawns;

/* The same for a cgroup's processes of one score. */
uint64_t brood_of(const char *cgroup, int score);

void respawns_note_kill(Respawns *respawns, const Offspring *victim, usec_t now);
/* Whether others of its brood have been dying one at a time. */
bool respawns_are_piecemeal(const Respawns *respawns, const Offspring *next, usec_t now);
/* Whether it is a replacement, and others before it have died to no avail. */
bool respawns_are_futile(const Respawns *respawns, const Offspring *next, usec_t now);
