#include "policy/respawn.h"

#include "base/text.h"

/* Kills further apart than this belong to different shortages. */
#define MEMORY_SPAN (10 * USEC_PER_SEC)
/* Once may be chance: a person who opens a page again, say. */
#define PATIENCE 2

uint64_t brood_of(const char *cgroup, int score) {
    return text_hash(cgroup) ^ (uint16_t) score;
}

/* Returns BROODS_MAX if it is not remembered. */
static size_t find(const Respawns *r, const Offspring *o, usec_t now) {
    size_t i = 0;

    while (i < BROODS_MAX && !(o->small && r->broods[i].kills > 0 && r->broods[i].id == o->brood &&
                               now - r->broods[i].first_kill < MEMORY_SPAN))
        i++;
    return i;
}

void respawns_note_kill(Respawns *r, const Offspring *victim, usec_t now) {
    size_t i = find(r, victim, now);

    if (i < BROODS_MAX) {
        r->broods[i].kills++;
        r->broods[i].replacements += victim->born > r->broods[i].first_kill;
    } else if (victim->small) {
        struct Brood *oldest = r->broods;

        FOREACH_ARRAY(brood, r->broods, BROODS_MAX)
            if (brood->first_kill < oldest->first_kill)
                oldest = brood;
        *oldest = (struct Brood){ .id = victim->brood, .first_kill = now, .kills = 1 };
    }
}

bool respawns_are_piecemeal(const Respawns *r, const Offspring *next, usec_t now) {
    size_t i = find(r, next, now);

    return i < BROODS_MAX && r->broods[i].kills >= PATIENCE;
}

bool respawns_are_futile(const Respawns *r, const Offspring *next, usec_t now) {
    size_t i = find(r, next, now);

    return i < BROODS_MAX && r->broods[i].replacements >= PATIENCE && next->born > r->broods[i].first_kill;
}
