/* How many kills each target has left in this boot, and the writing of that to disk.
 *
 * fsync() can take seconds on busy flash, so it runs on a worker, and who waits for it has a deadline. */
#pragma once

#include <systemd/sd-event.h>

#include "config/target.h"
#include "kernel/process.h"

typedef struct Budget Budget;

/* In a dry run, kills are counted in memory only. */
int budget_new(sd_event *event, bool dry_run, Budget **ret);
Budget *budget_free(Budget *budget);

unsigned budget_left(const Budget *budget, const Target *target, uid_t uid);
/* Whether a kill was counted for this very process, which a pmgd that died did not get to carry out. */
bool budget_is_spent_on(const Budget *budget, const Target *target, uid_t uid, const Process *process);
/* These change the count in memory. budget_save() stores it. */
int budget_spend(Budget *budget, const char *command, uid_t uid, const Process *process);
void budget_refund(Budget *budget, const char *command, uid_t uid);

typedef struct BudgetSave BudgetSave;
typedef void (*BudgetHandler)(void *userdata);

/* Returns 1 if the handler will be called, from the loop, once the disk has it or has failed; *slot holds
 * the wait until just before. Returns 0 if there is nothing to wait for. Handler and slot may be NULL. */
int budget_save(Budget *budget, BudgetHandler handler, void *userdata, BudgetSave **slot);
/* Stops waiting, and clears the slot. The write goes on. */
void budget_save_abandon(BudgetSave *save);
