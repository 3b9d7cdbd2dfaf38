/* Android's twenty process states, with the class of limits and the score that each implies. */
#pragma once

#include "base/constants.h"
#include "base/macro.h"

typedef enum LimitClass {
    CLASS_UNRESTRICTED,
    CLASS_VISIBLE,
    CLASS_NOT_VISIBLE,
    CLASS_CACHED,
    CLASS_COUNT,
} LimitClass;

typedef struct State {
    const char *name;
    LimitClass limit_class;
    int score;
} State;

/* In SetStates: the state's own score. */
#define SCORE_OF_STATE SCORE_NONE

/* In any case, with or without Android's PROCESS_STATE_ in front, and with - for _. NULL if unknown. */
const State *state_find(const char *name);
/* The state that an unknown name was probably meant to be, or NULL. */
const char *state_nearest(const char *unknown);

#define STATE_EXPLANATION_MAX 192
/* A sentence for whoever has given that name. Returns ret. */
const char *state_explain_unknown(const char *unknown, char ret[static STATE_EXPLANATION_MAX]);

const char *limit_class_name(LimitClass limit_class);
