#include "profiles/print.h"

#include <stdarg.h>

#include "base/text.h"

void print_line(FILE *out, const char *format, ...) {
    char raw[2048], clean[sizeof raw];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    text_sanitize(clean, sizeof clean, raw);
    fprintf(out, "%s\n", clean);
}
