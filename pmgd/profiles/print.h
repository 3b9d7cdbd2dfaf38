/* The output of --check-config. */
#pragma once

#include <stdio.h>

#include "base/macro.h"

/* One line, safe for a terminal whatever the files held. */
void print_line(FILE *out, const char *format, ...) _printf_(2, 3);
