/* Which trim notices a subscriber is due, and when. No I/O, no clock. */
#pragma once

#include "policy/process-state.h"

/* Android's ComponentCallbacks2.TRIM_MEMORY_ levels. */
typedef enum TrimLevel {
    TRIM_NONE = 0,
    TRIM_RUNNING_MODERATE = 5,
    TRIM_RUNNING_LOW = 10,
    TRIM_RUNNING_CRITICAL = 15,
    TRIM_UI_HIDDEN = 20,
    TRIM_BACKGROUND = 40,
    TRIM_MODERATE = 60,
    TRIM_COMPLETE = 80,
} TrimLevel;

#define TRIM_LEVELS 7

/* lmkd's. */
typedef enum Pressure {
    PRESSURE_NONE,
    PRESSURE_LOW,
    PRESSURE_MEDIUM,
    PRESSURE_CRITICAL,
    PRESSURE_COUNT,
} Pressure;

/* A name that we do not know counts as none. */
Pressure pressure_from_name(const char *name);
bool trim_level_is_valid(uint32_t level);

typedef struct TrimSituation {
    usec_t now;
    Pressure pressure;
    LimitClass limit_class; /* unrestricted for a subscriber of no declared app */
    bool about_to_freeze;
} TrimSituation;

/* One subscriber's. Starts zeroed. */
typedef struct TrimHistory {
    bool visible;
    TrimLevel level; /* what the last situation called for, whether it was sent or held back */
    TrimLevel told;  /* the highest level that was sent since the app became cached */
    usec_t safe_at;  /* when it will have had time to act on that */
    usec_t sent_at[TRIM_LEVELS];
} TrimHistory;

/* To be sent in this order. Either may be TRIM_NONE. */
typedef struct TrimNotices {
    TrimLevel hidden, level;
} TrimNotices;

TrimNotices trim_decide(TrimHistory *history, const TrimSituation *situation);
