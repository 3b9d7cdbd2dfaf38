/* What MakeRoom may swap out and kill, and when it gives up on the first or waits for the second. */
#pragma once

#include "policy/base/verdict.h"
#include "policy/choice/apps.h"
#include "policy/system/sample.h"

typedef struct RoomRequest {
    pid_t caller;
    usec_t made; /* on CLOCK_BOOTTIME, like the start of a process */
    uint64_t bytes;
    int min_score;
} RoomRequest;

/* Starts zeroed. */
typedef struct RoomState {
    /* Of the request that is being served. */
    struct RoomReclaim {
        usec_t made, deadline;
        bool busy;
        uint64_t available, paged_out; /* before the last round, and in it */
    } reclaim;
    /* What should be available once the last victim's pages are free, and until when that is waited for. */
    uint64_t expected;
    usec_t expected_until;
} RoomState;

bool room_may_page_out(const RoomRequest *request, const Apps *apps, const ProcessUsage *p);
/* How much the next round is to swap out, in steps of that size; 0 if there is to be none. */
uint64_t room_plan_reclaim(RoomState *state, const RoomRequest *request, const MemorySample *sample,
                           uint64_t step, usec_t now);
bool room_awaits_reclaim(const RoomState *state, const RoomRequest *request, usec_t now);

/* For an app that the request's score reaches, and whose head has that pid and start. */
bool room_may_kill(const RoomRequest *request, const App *app, pid_t pid, usec_t start);
uint64_t room_freed_by_death(const App *app, const MemorySample *sample);
Verdict room_verdict(const RoomRequest *request, const MemorySample *sample, const Figures *figures);
/* The sample is from before the kill. */
void room_note_kill(RoomState *state, const App *app, const MemorySample *sample, usec_t now);
bool room_awaits_release(const RoomState *state, const MemorySample *sample, usec_t now);
