/* The lmkd.conf that `memctl import` prints. */
#pragma once

#include "base/macro.h"

typedef struct Output {
    FILE *file;
    unsigned n_unmatched;
} Output;

/* These take text from other programs' files, and keep it to one line. */
void output_comment(Output *output, const char *format, ...) _printf_(2, 3);
/* key comes after "ro.lmk.". origin is the option that it stands for. */
void output_setting(Output *output, const char *origin, const char *key, const char *value);
void output_unmatched(Output *output, const char *option, const char *why);
