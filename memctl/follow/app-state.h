/* From what is known of an app to what the daemons are told. Pure. */
#pragma once

#include "base/macro.h"
#include "base/visibility.h"

/* A window is hidden for a moment while the person goes through workspaces. */
#define HIDDEN_DELAY USEC_PER_SEC
/* The gap between two songs. */
#define SILENCE_DELAY (5 * USEC_PER_SEC)

typedef struct AppActivity {
    Visibility windows; /* of the most visible */
    bool playing;
    bool needed;    /* by the session, or by a descendant that is in use */
    usec_t idle_at; /* from when it counts as out of use; 0 while it is in use, and at the start */
    bool was_playing;
} AppActivity;

typedef struct AppState {
    Visibility visibility;
    const char *state; /* for memlimiterd */
    usec_t until;      /* when that changes by itself, or USEC_INFINITY */
    bool cached;
} AppState;

AppState app_state_decide(AppActivity *activity, usec_t cache_delay, usec_t now);
