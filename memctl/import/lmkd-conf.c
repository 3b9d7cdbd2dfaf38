#include "import/lmkd-conf.h"

#include <stdarg.h>

#include "base/text.h"

#define LINE_MAX_BYTES 2048

void lmkd_conf_comment(LmkdConf *conf, const char *format, ...) {
    char text[LINE_MAX_BYTES], clean[LINE_MAX_BYTES];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_sanitize(clean, sizeof clean, text);
    fprintf(conf->file, "# %s\n", clean);
}

void lmkd_conf_setting(LmkdConf *conf, const char *origin, const char *key, const char *value) {
    char clean[LINE_MAX_BYTES];

    text_sanitize(clean, sizeof clean, value);
    lmkd_conf_comment(conf, "%s", origin);

    /* Outside quotes, that would begin a comment. */
    const char *quote = !strstr(clean, " #") ? "" : strchr(clean, '"') ? "'" : "\"";
    fprintf(conf->file, "ro.lmk.%s=%s%s%s\n", key, quote, clean, quote);
}

void lmkd_conf_unmatched(LmkdConf *conf, const char *option, const char *why) {
    lmkd_conf_comment(conf, "No counterpart for %s: %s", option, why);
    conf->n_unmatched++;
}
