#include "policy/pressure-level.h"

/* Longer than the gaps between the kills of one shortage. */
#define FALL_DELAY (2 * USEC_PER_SEC)

/* The headroom under which each level applies, in margins. The first leaves an app seconds to drop its
 * caches in a slow leak. */
static const unsigned thresholds[LEVEL_COUNT] = { [LEVEL_LOW] = 5, [LEVEL_MEDIUM] = 3, [LEVEL_CRITICAL] = 1 };

void pressure_level_update(PressureLevel *p, usec_t now, uint64_t headroom, uint64_t margin, Level least) {
    Level level = least;

    for (Level l = LEVEL_LOW; l < LEVEL_COUNT; l++)
        if (headroom < thresholds[l] * margin + (l <= p->level ? margin / 2 : 0))
            level = MAX(level, l);

    if (level >= p->level || now - p->held_at >= FALL_DELAY)
        *p = (PressureLevel){ .level = level, .held_at = now };
}
