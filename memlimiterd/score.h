/* Passes an app's score on: to its other processes, and to lmkd. */
#pragma once

#include "daemon.h"

typedef struct App App;
typedef struct Limiter Limiter;

/* Gives the app's score to those of its processes that still have its last one. They inherited that, while
 * any other score was chosen for its process by someone. */
void score_spread(App *app);

/* None of these waits for lmkd, so one that is stopped costs nothing. */
void registrar_announce(App *app);
/* Every app that is marked as unannounced, in one call. */
void registrar_announce_pending(Limiter *limiter);
void registrar_announce_all(Limiter *limiter);
void registrar_withdraw(App *app);
