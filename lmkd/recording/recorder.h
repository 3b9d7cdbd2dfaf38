/* A ring of the killer's latest snapshots, as frames of a recording.
 *
 * It has a few segments, and each begins with all that a replay needs to start there. One thread writes. It
 * allocates nothing and takes no lock: a reader finds out afterwards whether what it copied was overwritten.
 */
#pragma once

#include <stdatomic.h>

#include "recording/layouts.h"

#define RECORDER_SEGMENTS 3

typedef struct RecorderSegment {
    atomic_uint serial; /* 0 while it has nothing */
    atomic_uint size;
    uint8_t *data;
} RecorderSegment;

typedef struct Recorder {
    RecorderSegment segments[RECORDER_SEGMENTS];
    atomic_uint serial; /* of the segment that is being written */

    /* The writer's own. */
    size_t limit; /* at which the next segment begins; 0 before this one's first table */
    unsigned settings_generation;
    usec_t paused_until; /* after a frame that did not fit; otherwise 0 */
    UsageTable table;    /* these two as they were last written */
    Look look;
} Recorder;

/* Its memory lasts as long as the program. Positions of an earlier lmkd must not fit this one, so the first
 * serial number should be larger than theirs. */
int recorder_init(Recorder *recorder, unsigned first_serial);

/* These do what their namesakes in policy.h do, and record it. */
Decision recorder_decide(Recorder *recorder, Policy *policy, const PolicySnapshot *snapshot, Apps *apps);
void recorder_note_kill(Recorder *recorder, Policy *policy, const Verdict *verdict, const Apps *apps,
                        const App *victim, usec_t now);
void recorder_note_refusal(Recorder *recorder, Policy *policy, const Apps *apps, const App *app, usec_t now);

/* For any thread. Copies the frames from *position on, and moves that to their end. They begin with a gap if
 * some have been overwritten. */
int recorder_read(Recorder *recorder, uint64_t *position, uint8_t **ret, size_t *ret_size);
