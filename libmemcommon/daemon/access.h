/* Who may ask for what. Root may do anything. The group memwarden may list, and change its caller's own
 * processes and those of min_uid and over. The bus policy says the same of the group; checking here as
 * well keeps a lost policy file from opening anything. */
#pragma once

#include "daemon/callers.h"
#include "kernel/process.h"

/* These fill in the error. ret may be NULL. */
int access_identify(const Callers *callers, sd_bus_message *message, Caller *ret, sd_bus_error *error);
/* Like access_identify(), and refuses anyone but root and the group. */
int access_check(const Callers *callers, sd_bus_message *message, Caller *ret, sd_bus_error *error);
int access_check_root(const Callers *callers, sd_bus_message *message, Caller *ret, sd_bus_error *error);

/* Opens a live process that the caller may change. PID 1 and kernel threads are refused. */
int access_open_process(uid_t caller, uid_t min_uid, uint32_t pid, Process *ret, sd_bus_error *error);
int access_check_score(int32_t score, sd_bus_error *error);

static inline bool access_allows(uid_t caller, uid_t min_uid, uid_t owner) {
    return caller == 0 || owner == caller || (owner >= min_uid && owner != 0);
}
