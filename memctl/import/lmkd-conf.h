/* The lmkd.conf that `memctl import` prints. */
#pragma once

#include "base/macro.h"

typedef struct LmkdConf {
    FILE *file;
    unsigned n_unmatched;
} LmkdConf;

/* These take text from other programs' files, and keep it to one line. */
void lmkd_conf_comment(LmkdConf *conf, const char *format, ...) _printf_(2, 3);
/* key comes after "ro.lmk.". origin is the option that it stands for. */
void lmkd_conf_setting(LmkdConf *conf, const char *origin, const char *key, const char *value);
void lmkd_conf_unmatched(LmkdConf *conf, const char *option, const char *why);
