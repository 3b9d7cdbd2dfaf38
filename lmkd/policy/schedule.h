/* When to look at the system again, and when at the processes. A look is cheap, and a scan is not. */
#pragma once

#include "policy/rules/rules.h"

/* Starts zeroed. */
typedef struct Schedule {
    usec_t moved_at; /* when memory last moved */
    uint64_t calm_room, calm_mapped;

    bool protecting;
    usec_t requested_at, requested_stall; /* of the last background scan */
    uint64_t requested_room;

    /* As they were when the policy first saw its present usage table. */
    usec_t table_time, table_stall;
    uint64_t table_room, table_refaults;
    usec_t scanned_at, rest_until; /* of the killer's own last scan */
    usec_t scanned_slack;          /* what Harm had then */
} Schedule;

void schedule_update(Schedule *schedule, const Situation *situation);
/* After the killer has scanned, and the harm is known. */
void schedule_note_scan(Schedule *schedule, const Situation *situation);

/* Until when a thread rests after a scan that took so much CPU time. Rest that it did not need earlier
 * counts, so a few scans can follow each other closely after a calm. */
usec_t schedule_rest(const Params *params, usec_t rested_until, usec_t now, usec_t cost);

/* Whether to ask for a background scan. It counts as asked for. */
bool schedule_take_background_scan(Schedule *schedule, const Situation *situation, bool is_short);
/* Whether enough has happened since the table was read for the order or the harm to be different now. */
bool schedule_table_is_stale(const Schedule *schedule, const Situation *situation);
/* How long it is safe not to look. way is what can be allocated before an app could have to die. */
usec_t schedule_next_look(const Schedule *schedule, const Situation *situation, uint64_t way);
