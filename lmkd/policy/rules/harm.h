/* Whether the app to blame is costing another app its time. */
#pragma once

#include "policy/choice/blame.h"

typedef struct Harm {
    const ProcessUsage *hurt; /* one that has lost its budget, or NULL */
    bool recovers;            /* it has run smoothly since */
    bool cannot_start;        /* that is how it is hurt */
    usec_t slack;             /* the least that any may still lose; USEC_INFINITY if none could be hurt */
} Harm;

Harm harm_find(const Apps *apps, const Params *params, const Settings *settings);
