/* Whether to kill, down to which score, and when to look again: a pure function of the settings, this
 * state and a sample. No I/O and no clock, so its tests need no kernel. */
#pragma once

#include "policy/level-table.h"
#include "policy/minfree.h"
#include "policy/predict.h"
#include "policy/pressure-level.h"

/* Starts zeroed but for the settings and the levels. */
typedef struct Policy {
    Settings settings;
    MinfreeLevels minfree;

    PsiTable table;
    LevelTable levels;
    Trend trend;
    Forecast forecast;
    PressureLevel pressure;
    usec_t recovering_until; /* from the last kill */
    usec_t polling_until;    /* the kernel never says that pressure has ended, so an event starts a poll */
    Level polled_event;      /* the highest event of this poll */
    usec_t next_look;        /* USEC_INFINITY: not before the kernel's next event */
} Policy;

Verdict policy_decide(Policy *policy, const MemorySample *sample);
/* After a verdict found its victim. */
void policy_note_kill(Policy *policy, const Verdict *verdict, usec_t now);

/* The figures that need no history. */
Figures figures_from_sample(const MemorySample *sample, const Metrics *metrics);
