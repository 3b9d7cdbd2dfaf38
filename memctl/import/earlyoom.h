/* Translates /etc/default/earlyoom. */
#pragma once

#include "base/text.h"
#include "import/output.h"

/* name is the file's, for messages. */
int import_earlyoom(const char *name, const char *text, Output *output, Problem *problem);
