/* A decision of a replay, as records. */
#pragma once

#include "policy/policy.h"
#include "replay/replay.h"

/* The processes of the apps that a replay has series for, by pid. */
typedef struct SeriesMember {
    pid_t pid;
    uint64_t start_time;
    size_t series;
} SeriesMember;

typedef struct SeriesMembers {
    SeriesMember *members;
    size_t n;
} SeriesMembers;

void describe_victim(const Apps *apps, const Settings *settings, const Decision *decision, usec_t time,
                     Record *ret);
/* Fills in the replay's apps, and chooses the victim and the largest for its series. */
int describe_apps(const Apps *apps, const App *victim, Replay *replay, SeriesMembers *ret);
int describe_look(const MemorySample *sample, const UsageTable *table, const SeriesMembers *members,
                  Replay *replay);
