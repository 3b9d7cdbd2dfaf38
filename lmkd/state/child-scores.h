/* Passes a registered score on to the processes that had inherited the one before. For the main thread. */
#pragma once

#include "state/registry.h"

/* Descendants with another score, or a registration of their own, stay as they are. So do those that the
 * client could not have registered itself, such as a setuid child. */
void child_scores_follow(Registry *registry, const Process *parent, int from, int to, uid_t client,
                         uid_t min_uid);
