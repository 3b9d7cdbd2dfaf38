/* The life of an app: it is declared, changes its state, and is forgotten or exits. */
#pragma once

#include "state/app-record.h"

/* Takes the process, and adds the app to the table. app_declare() must follow. */
int app_new(Limiter *limiter, Process *process, DeclaredApp **ret);
/* Adds an app to the table from its stored record. Fails if the process has gone. */
int app_resume(Limiter *limiter, const Record *record);
/* Both thaw it and put its limits back. app_drop() also removes it from the store. */
DeclaredApp *app_free(DeclaredApp *app);
DeclaredApp *app_drop(DeclaredApp *app);

/* The part of a change of state that its caller waits for. app_settle() does the rest, after the reply. */
int app_declare(DeclaredApp *app, const State *state, int score);
void app_settle(DeclaredApp *app);
/* Gives it its old score back, and drops it. */
void app_forget(DeclaredApp *app);
/* 0 clears it. */
void app_set_manual(DeclaredApp *app, uint64_t bytes);
