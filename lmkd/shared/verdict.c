#include "shared/verdict.h"

#include <stdarg.h>
#include <stdio.h>

#define NAME(reason)                                                                                         \
    { KILL_##reason, #reason }

static const struct {
    KillReason reason;
    const char *name;
} names[] = {
    NAME(PRESSURE_AFTER_KILL),
    NAME(NOT_RESPONDING),
    NAME(LOW_SWAP_AND_THRASHING),
    NAME(LOW_MEM_AND_SWAP),
    NAME(LOW_MEM_AND_THRASHING),
    NAME(DIRECT_RECL_AND_THRASHING),
    NAME(LOW_MEM_AND_SWAP_UTIL),
    NAME(LOW_FILECACHE_AFTER_THRASHING),
    NAME(LOW_MEM),
    NAME(DIRECT_RECL_STUCK),
    NAME(LOW_AVAILABLE),
    NAME(WATCHDOG),
    NAME(MAKE_ROOM),
    NAME(WORKING_SET),
    NAME(MINFREE),
    NAME(PRESSURE_LEVEL),
};

const char *kill_reason_name(KillReason reason) {
    for (size_t i = 0; i < ELEMENTSOF(names); i++)
        if (names[i].reason == reason)
            return names[i].name;
    return "NONE";
}

int kill_reason_code(const char *name) {
    for (size_t i = 0; i < ELEMENTSOF(names); i++)
        if (streq(names[i].name, name))
            return names[i].reason < KILL_MINFREE ? names[i].reason : KILL_NONE;
    return KILL_REQUESTED;
}

bool verdict_explain(Verdict *verdict, const char *format, ...) {
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(verdict->text, sizeof verdict->text, format, arguments);
    va_end(arguments);
    return true;
}
