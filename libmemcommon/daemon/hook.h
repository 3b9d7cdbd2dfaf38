/* Runs an operator's program, such as a heap dump, under a deadline.
 *
 * It is called as "PROGRAM PID", with each field of the record in the environment as MEMWARDEN_KEY. It runs
 * as root in a transient service, outside the daemon's sandbox, so that it can use a debugger. It has
 * ordinary priority, and a score that lets it be killed. At the deadline all its processes get SIGKILL. A
 * failure is logged here. */
#pragma once

#include "base/constants.h"
#include "daemon/daemon.h"

typedef struct Hook Hook;
typedef void (*HookHandler)(void *userdata);

typedef struct HookCommand {
    const char *setting; /* that names the program, such as "on_breach"; a constant */
    const char *program;
    usec_t timeout;
    const Record *record;    /* needs a pid */
    const Record *variables; /* more of the environment, under the keys as they are; may be NULL */
    bool vital;              /* gives it the score 0; otherwise it is expendable */
} HookCommand;

/* The handler is called once, from the loop, when the program has ended or is out of time; *slot holds the
 * hook until just before. After an error it is not called: go on without the hook. With a slot of NULL,
 * nobody waits, and if many are running the program starts when its turn comes. */
int hook_start(Daemon *daemon, const HookCommand *command, HookHandler handler, void *userdata, Hook **slot);
/* Whether the unit is one in which that setting's program runs. */
bool hook_is_unit(const Daemon *daemon, const char *setting, const char *unit);
/* Stops waiting, and clears the slot. The program may run on until its deadline. */
Hook *hook_free(Hook *hook);
