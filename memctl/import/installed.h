/* Finds the files that earlyoom and systemd-oomd run with on this machine, as systemd would. */
#pragma once

#include "import/lmkd-conf.h"

/* Both log their failure. */
int import_installed(LmkdConf *conf);
/* Tells by its name and its text whose it is. */
int import_file(const char *path, LmkdConf *conf);
