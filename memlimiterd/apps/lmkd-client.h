/* Tells lmkd the scores of declared apps. Nothing here waits for it, so a stopped lmkd costs nothing. */
#pragma once

#include "state/app-table.h"

typedef struct Announcement {
    pid_t pid;
    int score; /* SCORE_NONE withdraws it */
    uint64_t start_time;
    usec_t declared_at;
} Announcement;

void lmkd_client_announce(DeclaredApp *app);
/* Every app that is marked as unannounced, in one call. */
void lmkd_client_announce_pending(Limiter *limiter);
/* For an lmkd that has just appeared: every app, and the withdrawals that it missed. */
void lmkd_client_announce_all(Limiter *limiter);
void lmkd_client_withdraw(DeclaredApp *app);
