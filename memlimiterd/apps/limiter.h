/* The daemon as a whole: it loads the settings, takes up the stored apps, and releases them when it stops. */
#pragma once

#include "state/app-table.h"

#define LIMITER_NAME "memlimiterd"

/* Logs its failure. */
int limiter_new(const DaemonInfo *info, const Options *options, Limiter **ret);
/* Thaws every app and puts its limits back. States stay stored, for the next start. */
Limiter *limiter_free(Limiter *limiter);
DEFINE_CLEANUP(Limiter *, limiter_free);

/* For a limiter that is gone: thaws what it had frozen, and puts back what it had limited. */
int limiter_release_stored(void);

int limiter_reload(void *userdata, Problem *problem);
void limiter_set_ignored(Limiter *limiter, Ignored ignored);
void limiter_apply_all(Limiter *limiter);

/* Never gives an app whose process has exited. */
DeclaredApp *limiter_find(Limiter *limiter, pid_t pid);
