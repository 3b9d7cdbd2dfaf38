/* Translates oomd.conf, or one of its drop-ins. */
#pragma once

#include "base/text.h"
#include "import/lmkd-conf.h"

/* name is the file's, for messages. */
int import_oomd(const char *name, const char *text, LmkdConf *conf, Problem *problem);
