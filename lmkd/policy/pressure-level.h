/* The Pressure property: how near a kill is, steady enough for apps to act on. */
#pragma once

#include "policy/system/metrics.h"

/* Starts zeroed. */
typedef struct PressureLevel {
    Level level;
    usec_t held_at; /* when that level last applied */
} PressureLevel;

/* A level rises at once, and falls only after memory has been clearly better for a while. least is the
 * level that other evidence calls for. */
void pressure_level_update(PressureLevel *pressure, const Params *params, const Margins *margins, usec_t now,
                           uint64_t headroom, Level least);
