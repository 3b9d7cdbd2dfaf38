#include "policy/base/verdict.h"

#include <stdarg.h>
#include <stdio.h>

bool verdict_explain(Verdict *verdict, const char *format, ...) {
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(verdict->text, sizeof verdict->text, format, arguments);
    va_end(arguments);
    return true;
}

const char *rule_name(Rule rule) {
    return (
        const char *const[RULE_COUNT]){ "none", "forecast", "harm",   "exhausted", "floor",
                                        "psi",  "minfree",  "levels", "make-room", "cgroup-pressure" }[rule];
}
