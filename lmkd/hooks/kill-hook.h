/* ro.lmk.before_kill_hook: a program that hears of each kill first, and may free memory in its place.
 *
 * Starting a program is what fails first in a shortage, so the main thread keeps it running. The pipes
 * outlast the program, so the killer can use them without a lock. */
#pragma once

#include <stdatomic.h>
#include <systemd/sd-event.h>

#include "config/settings.h"
#include "control/victim.h"
#include "policy/base/verdict.h"

typedef struct KillHook {
    int questions[2], answers[2];
    atomic_uint run; /* 0 while no program runs; another number for each */

    struct {
        sd_event *event;
        char program[SETTING_TEXT_MAX];
        sd_event_source *child, *restart;
        unsigned n_runs;
    } main;

    struct {
        unsigned unanswered_run; /* the run that owes an answer, or 0 */
        unsigned skipped_kills;  /* in a row */
    } killer;
} KillHook;

void kill_hook_init(KillHook *hook, sd_event *event);
/* Starts, replaces or, with "", ends the program. Failures are logged. */
void kill_hook_set_program(KillHook *hook, const char *program);

/* For the killer. Returns the bytes that the program says it has freed; 0 lets the kill go ahead. */
uint64_t kill_hook_ask(KillHook *hook, const Victim *victim, const Verdict *verdict, usec_t timeout);
/* For the killer: the shortage is over, so the program's word counts again. */
static inline void kill_hook_reset(KillHook *hook) {
    hook->killer.skipped_kills = 0;
}
