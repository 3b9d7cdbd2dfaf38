#include "policy/pressure-level.h"

void pressure_level_update(PressureLevel *p, const Params *params, const Margins *m, usec_t now,
                           uint64_t headroom, Level least) {
    const uint64_t thresholds[LEVEL_COUNT] = {
        [LEVEL_LOW] = m->shortage,
        [LEVEL_MEDIUM] = (m->shortage + m->one) / 2,
        [LEVEL_CRITICAL] = m->one,
    };
    Level level = least;

    for (Level l = LEVEL_LOW; l < LEVEL_COUNT; l++)
        if (headroom < thresholds[l] + (l <= p->level ? m->reserve : 0))
            level = MAX(level, l);

    if (level >= p->level || now - p->held_at >= params->patience)
        *p = (PressureLevel){ .level = level, .held_at = now };
}
