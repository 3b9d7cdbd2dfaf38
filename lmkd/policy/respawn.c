#include "policy/respawn.h"

#include "base/text.h"

/* Kills further apart than this belong to different shortages. */
#define MEMORY_SPAN (10 * USEC_PER_SEC)
/* Once may be chance: a person who opens a page again, say. */
#define HANG_TIMEOUT 2

uint64_t respawn_group_of(const char *cgroup, int score) {
    return text_hash(cgroup) ^ (uint16_t) score;
}

/* Returns RESPAWN_GROUPS_MAX if it is not remembered. */
static size_t find(const Respawns *r, const RespawnCandidate *o, usec_t now) {
    size_t i = 0;

    while (i < RESPAWN_GROUPS_MAX && !(o->small && r->groups[i].kills > 0 && r->groups[i].id == o->group &&
                                       now - r->groups[i].first_kill < MEMORY_SPAN))
        i++;
    return i;
}

void respawns_note_kill(Respawns *r, const RespawnCandidate *victim, usec_t now) {
    size_t i = find(r, victim, now);

    if (i < RESPAWN_GROUPS_MAX) {
        r->groups[i].kills++;
        r->groups[i].replacements += victim->born > r->groups[i].first_kill;
    } else if (victim->small) {
        struct RespawnGroup *oldest = r->groups;

        FOREACH_ARRAY(group, r->groups, RESPAWN_GROUPS_MAX)
            if (group->first_kill < oldest->first_kill)
                oldest = group;
        *oldest = (struct RespawnGroup){ .id = victim->group, .first_kill = now, .kills = 1 };
    }
}

bool respawns_died_singly(const Respawns *r, const RespawnCandidate *next, usec_t now) {
    size_t i = find(r, next, now);

    return i < RESPAWN_GROUPS_MAX && r->groups[i].kills >= HANG_TIMEOUT;
}

bool respawns_are_futile(const Respawns *r, const RespawnCandidate *next, usec_t now) {
    size_t i = find(r, next, now);

    return i < RESPAWN_GROUPS_MAX && r->groups[i].replacements >= HANG_TIMEOUT &&
           next->born > r->groups[i].first_kill;
}
