/* Runs the one of Android's three strategies that the settings choose, and polls as Android does. */
#pragma once

#include "policy/android/level-table.h"
#include "policy/android/minfree.h"
#include "policy/android/psi-table.h"
#include "policy/rules/rules.h"

/* Starts zeroed. */
typedef struct StrategyState {
    PsiTable table;
    LevelTable levels;
    usec_t polling_until; /* the kernel never says that pressure has ended, so an event starts a poll */
    Level polled_event;   /* the highest event of this poll */
} StrategyState;

Verdict strategy_decide(StrategyState *state, const MinfreeLevels *minfree, const Situation *situation);
void strategy_note_kill(StrategyState *state, const Settings *settings, KillReason reason, usec_t now);
/* USEC_INFINITY while no event is being followed up. */
usec_t strategy_poll_interval(const StrategyState *state, const Situation *situation);
