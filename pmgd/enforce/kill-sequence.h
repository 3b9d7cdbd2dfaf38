/* The way from a breach to a death: count the kill, get that onto the disk, run on_breach, ask the arbiter.
 *
 * The count is taken first, so that two processes of one target cannot both have the last kill, and given
 * back if the kill does not happen. After a crash of pmgd, a kill that was counted is carried out. */
#pragma once

#include "control/kill-request.h"
#include "state/budget.h"

typedef struct KillSequence KillSequence;

/* Copies the order, whose figures are also the hook's. The handler is called once, from the loop; *slot holds
 * the sequence until just before. */
int kill_sequence_start(Daemon *daemon, Budget *budget, const Target *target, uid_t uid,
                        const KillOrder *order, KillHandler handler, void *userdata, KillSequence **slot);
/* Calls it off, unless the arbiter has been asked already, and clears the slot. */
KillSequence *kill_sequence_free(KillSequence *kill_sequence);
