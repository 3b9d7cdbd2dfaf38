/* Remembers which apps have lost small processes lately. One that has many, or replaces them as fast as they
 * die, would otherwise keep the killer busy while memory runs out. Pure.
 *
 * Times are on CLOCK_BOOTTIME, as the start times of processes are. */
#pragma once

#include "base/macro.h"

#define RESPAWN_GROUPS_MAX 8

/* A process that might be killed. */
typedef struct RespawnCandidate {
    uint64_t group; /* from respawn_group_of() */
    usec_t born;    /* at the latest */
    bool small;     /* too small to end a shortage; the others are of no concern here */
} RespawnCandidate;

/* Starts zeroed. */
typedef struct Respawns {
    struct RespawnGroup {
        uint64_t id;
        usec_t first_kill;
        unsigned kills, replacements; /* the second: victims that were born after the first kill */
    } groups[RESPAWN_GROUPS_MAX];
} Respawns;

/* Returns a number that a cgroup's processes of one score have in common. */
uint64_t respawn_group_of(const char *cgroup, int score);

void respawns_note_kill(Respawns *respawns, const RespawnCandidate *victim, usec_t now);
/* Whether others of its group have been dying one at a time. */
bool respawns_died_singly(const Respawns *respawns, const RespawnCandidate *next, usec_t now);
/* Whether it is a replacement, and others before it have died to no avail. */
bool respawns_are_futile(const Respawns *respawns, const RespawnCandidate *next, usec_t now);
