/* Runs ro.lmk.after_kill_hook, with earlyoom's variables. For the main thread.
 *
 * One of those is the victim's command line. Reading that can block, and it is gone after the kill. So while
 * the hook is set, a worker reads the command line of each process that a background scan finds. */
#pragma once

#include "base/worker.h"
#include "config/settings.h"
#include "daemon/daemon.h"
#include "policy/usage/usage.h"

/* Starts zeroed but for its first two fields. */
typedef struct AfterKill {
    Daemon *daemon;
    Worker *worker;
    struct KnownLine *known; /* by pid */
    size_t n_known;
    struct CommandLineJob **jobs;
    size_t n_jobs;
} AfterKill;

void after_kill_prepare(AfterKill *after_kill, const UsageTable *usage);
/* Does nothing unless the hook is set. Failures are logged. */
void after_kill_run(AfterKill *after_kill, const Settings *settings, const Record *kill);
