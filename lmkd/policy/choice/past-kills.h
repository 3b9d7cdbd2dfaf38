/* The latest kills, as far as they bear on the next. */
#pragma once

#include "policy/choice/apps.h"

#define PAST_KILLS_MAX 16

/* Starts zeroed. */
typedef struct PastKills {
    struct PastKill {
        usec_t time; /* 0 for a free entry */
        uint64_t cgroup;
        pid_t pid;
        int16_t score;
        bool refused; /* the process could not be killed */
    } kills[PAST_KILLS_MAX];
    size_t n;

    usec_t last_at, blameless_at; /* the second: when a vital app last died for its weight alone */
    pid_t runaway;                /* the head of the app that was to blame at the last kill, or 0 */
    uint64_t runaway_growth;      /* at which it has used up what that kill freed */
} PastKills;

void past_kills_add(PastKills *past, const Apps *apps, const App *victim, bool refused, usec_t now);

/* How many processes of the app's unit and score have died in this shortage, and when the first did. */
size_t past_kills_count(const PastKills *past, const Params *params, const Apps *apps, const App *app,
                        usec_t *ret_first);
bool past_kills_refused(const PastKills *past, const Params *params, const Apps *apps, const App *app);

/* If killing the heaviest app has not ended a shortage that no app made, the next kill will not either. */
static inline bool past_kills_were_futile(const PastKills *past, const Params *params, usec_t now) {
    return past->blameless_at != 0 && now < past->blameless_at + params->cooldown;
}

static inline bool app_is_blameless(const App *app) {
    return !app->expendable && !app->chosen && !app->blamed && !app->before_blamed;
}
