/* Inhibitions: a process is not killed while someone holds a file descriptor for it.
 *
 * The descriptor carries a lock on a file in the runtime directory that is named for the process. So the
 * kernel tracks it: all three daemons see an inhibition, whichever of them is running or restarts,
 * and it ends with the descriptor's last copy. */
#pragma once

#include "kernel/process.h"

#define INHIBITORS_MAX 1024
#define INHIBIT_WHY_MAX 128

/* Returns the descriptor, or -ENOBUFS while INHIBITORS_MAX processes are inhibited. */
int inhibit_take(const Process *process, const char *why);
/* Allocates nothing. ret_why may be NULL. */
bool inhibit_is_held(pid_t pid, uint64_t start_time, char ret_why[INHIBIT_WHY_MAX]);
/* Calls the visitor for each inhibited process. Allocates nothing. */
void inhibit_foreach(void (*visitor)(pid_t pid, void *userdata), void *userdata);
