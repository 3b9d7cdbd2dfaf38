/* The reasons for a kill, with their names in records and their meanings for a person. */
#pragma once

/* Up to KILL_DIRECT_RECL_STUCK the numbers are Android's; ours are in its range for vendors. Clients of
 * the socket see them, so they never change. */
typedef enum KillReason {
    KILL_NONE = -1,
    KILL_PRESSURE_AFTER_KILL,
    KILL_NOT_RESPONDING,
    KILL_LOW_SWAP_AND_THRASHING,
    KILL_LOW_MEM_AND_SWAP,
    KILL_LOW_MEM_AND_THRASHING,
    KILL_DIRECT_RECL_AND_THRASHING,
    KILL_LOW_MEM_AND_SWAP_UTIL,
    KILL_LOW_FILECACHE_AFTER_THRASHING,
    KILL_LOW_MEM,
    KILL_DIRECT_RECL_STUCK,
    KILL_LOW_AVAILABLE = 1000,
    KILL_WATCHDOG,
    KILL_MAKE_ROOM,
    KILL_REQUESTED, /* its record has the requester's own reason */
    KILL_WORKING_SET,
    /* The older strategies, whose kills have no number on Android. */
    KILL_MINFREE = 2000,
    KILL_PRESSURE_LEVEL,
    /* pmgd's and memlimiterd's, which have the number of KILL_REQUESTED. */
    KILL_ANON_LIMIT = 3000,
    KILL_MEMORY_HIGH,
    KILL_STUCK_AT_LIMIT,
    KILL_KERNEL_OOM, /* not ours, so no client of the socket hears of it */
} KillReason;

const char *kill_reason_name(KillReason reason);
/* For Android's statistics, from the reason in a record. */
int kill_reason_code(const char *name);
const char *kill_reason_meaning(const char *name);
