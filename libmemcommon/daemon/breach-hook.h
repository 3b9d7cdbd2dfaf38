/* Runs an operator's on_breach program, such as a heap dump, under a deadline.
 *
 * It is called as "PROGRAM PID", with each field of the record in the environment as MEMWARDEN_KEY. It runs
 * as root in a transient service, outside the daemon's sandbox, so that it can use a debugger. It has
 * ordinary priority, and a score that lets it be killed. At the deadline all its processes get SIGKILL. A
 * failure is logged here. */
#pragma once

#include "daemon/daemon.h"

#define HOOK_TIMEOUT_DEFAULT_SECS 10
#define HOOK_TIMEOUT_MAX_SECS 3600

typedef struct BreachHook BreachHook;
typedef void (*BreachHookHandler)(void *userdata);

/* The record needs a pid. The handler is called once, from the loop, when the program has ended or is out of
 * time; *slot holds the hook until just before. After an error it is not called: go on without the hook. */
int breach_hook_start(Daemon *daemon, const char *program, usec_t timeout, const Record *record,
                      BreachHookHandler handler, void *userdata, BreachHook **slot);
/* Stops waiting, and clears the slot. The program may run on until its deadline. */
BreachHook *breach_hook_free(BreachHook *hook);
