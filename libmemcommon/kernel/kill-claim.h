/* One death, one report. Whoever is about to kill a process first claims it, by an atomic exchange in a
 * page that the daemons share. Everyone who tries may send the signal, but only the first claimant
 * reports. There is no lock to hold, so a daemon that is stopped at any point delays nobody. */
#pragma once

#include "base/macro.h"

/* Maps the page. If that fails, every claim succeeds. Call it before starting threads. */
int kill_claims_open(void);

/* True for the first caller. */
bool kill_claim_take(pid_t pid, uint64_t start_time);
/* After a signal that failed. */
void kill_claim_drop(pid_t pid, uint64_t start_time);
