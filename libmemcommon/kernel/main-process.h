/* The guess at a service's main process, for where systemd cannot be asked: the oldest member whose parent is
 * elsewhere. */
#pragma once

#include "base/pure.h"

/* For each member in the order of pids: whether it replaces the guess so far, which started at *guess_start.
 * That is NULL while there is none. */
static inline bool is_likelier_main(bool parent_is_member, uint64_t start_time, const uint64_t *guess_start) {
    return !parent_is_member && (!guess_start || start_time < *guess_start);
}
