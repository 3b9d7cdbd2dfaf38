#include "follow/app-state.h"

AppState app_state_decide(AppActivity *a, usec_t cache_delay, usec_t now) {
    bool in_use = a->windows > VISIBILITY_HIDDEN || a->playing || a->needed;

    if (in_use)
        a->idle_at = 0;
    else if (a->idle_at == 0)
        a->idle_at = now + (a->was_playing ? SILENCE_DELAY : HIDDEN_DELAY);
    a->was_playing = a->playing;

    if (a->windows == VISIBILITY_FOCUSED)
        return (AppState){ VISIBILITY_FOCUSED, "TOP", USEC_INFINITY };

    /* Android's state for a player has the limits of a hidden app, which a browser that plays would not fit.
     */
    if (in_use)
        return (AppState){ VISIBILITY_VISIBLE, "IMPORTANT_FOREGROUND", USEC_INFINITY };
    if (now < a->idle_at)
        return (AppState){ VISIBILITY_HIDDEN, "IMPORTANT_FOREGROUND", a->idle_at };
    if (now < a->idle_at + cache_delay)
        return (AppState){ VISIBILITY_HIDDEN, "LAST_ACTIVITY", a->idle_at + cache_delay };
    return (AppState){ VISIBILITY_HIDDEN, "CACHED_ACTIVITY", USEC_INFINITY, true };
}
