#include "import/lmkd-conf.h"

#include <stdarg.h>

#include "base/text.h"

#define LINE_MAX_BYTES 2048

void output_comment(Output *output, const char *format, ...) {
    char text[LINE_MAX_BYTES], clean[LINE_MAX_BYTES];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_sanitize(clean, sizeof clean, text);
    fprintf(output->file, "# %s\n", clean);
}

void output_setting(Output *output, const char *origin, const char *key, const char *value) {
    char clean[LINE_MAX_BYTES];

    text_sanitize(clean, sizeof clean, value);
    output_comment(output, "%s", origin);

    /* Outside quotes, that would begin a comment. */
    const char *quote = !strstr(clean, " #") ? "" : strchr(clean, '"') ? "'" : "\"";
    fprintf(output->file, "ro.lmk.%s=%s%s%s\n", key, quote, clean, quote);
}

void output_unmatched(Output *output, const char *option, const char *why) {
    output_comment(output, "No counterpart for %s: %s", option, why);
    output->n_unmatched++;
}
