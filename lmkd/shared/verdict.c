#include "shared/verdict.h"

#include <stdarg.h>
#include <stdio.h>

bool verdict_explain(Verdict *verdict, const char *format, ...) {
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(verdict->text, sizeof verdict->text, format, arguments);
    va_end(arguments);
    return true;
}
