#include "base/kill-reason.h"

#include "base/macro.h"

#define REASON(name) KILL_##name, #name

static const struct Reason {
    KillReason reason;
    const char *name, *meaning;
} reasons[] = {
    { REASON(WORKING_SET), "There was no room for the pages that running apps use." },
    { REASON(LOW_AVAILABLE), "Memory was about to run out." },
    { REASON(PRESSURE_AFTER_KILL), "Memory was still critically low after the kill before it." },
    { REASON(NOT_RESPONDING), "Every task was stalled, waiting for memory." },
    { REASON(LOW_SWAP_AND_THRASHING), "Swap was nearly full, and files were being read again and again." },
    { REASON(LOW_MEM_AND_SWAP), "Both memory and swap were low." },
    { REASON(LOW_MEM_AND_SWAP_UTIL), "Memory was low, and most of it was already swapped out." },
    { REASON(LOW_MEM_AND_THRASHING), "Memory was low, and files were being read again and again." },
    { REASON(DIRECT_RECL_AND_THRASHING),
      "Apps were waiting for memory, and files were being read again and again." },
    { REASON(DIRECT_RECL_STUCK), "An app had been waiting for memory for too long." },
    { REASON(LOW_FILECACHE_AFTER_THRASHING), "The file cache had not recovered from thrashing." },
    { REASON(LOW_MEM), "Free memory was under the kernel's watermark." },
    { REASON(MINFREE), "Free memory and the file cache were both under a minfree level." },
    { REASON(PRESSURE_LEVEL), "The kernel reported memory pressure." },
    { REASON(WATCHDOG), "lmkd's main loop was hung while memory was short." },
    { REASON(MAKE_ROOM), "A program asked for room before a launch." },
    { REASON(ANON_LIMIT), "It had grown past the ceiling that pmgd holds it to." },
    { REASON(MEMORY_HIGH), "It was still stalling at pmgd's limit after its grace period." },
    { REASON(STUCK_AT_LIMIT), "It was stuck at the limit for its state, with nothing left to reclaim." },
    { REASON(KERNEL_OOM),
      "The kernel ran out of memory, for the whole system or at a cgroup's limit, and killed it." },
};

const char *kill_reason_name(KillReason reason) {
    FOREACH_ARRAY(r, reasons, ELEMENTSOF(reasons))
        if (r->reason == reason)
            return r->name;
    return "NONE";
}

static const struct Reason *find(const char *name) {
    static const struct Reason other = { REASON(REQUESTED), "Its kill was requested." };

    FOREACH_ARRAY(r, reasons, ELEMENTSOF(reasons))
        if (streq(r->name, name))
            return r;
    return &other;
}

int kill_reason_code(const char *name) {
    KillReason reason = find(name)->reason;

    return reason >= KILL_ANON_LIMIT ? KILL_REQUESTED : reason >= KILL_MINFREE ? KILL_NONE : reason;
}

const char *kill_reason_meaning(const char *name) {
    return find(name)->meaning;
}
