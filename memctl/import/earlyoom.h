/* Translates earlyoom's options. */
#pragma once

#include "import/lmkd-conf.h"
#include "import/service-command.h"

#define EARLYOOM_VARIABLE "EARLYOOM_ARGS"

int import_earlyoom_service(const ServiceCommand *command, LmkdConf *conf, Problem *problem);
/* From one file alone: a unit, a drop-in, or one like /etc/default/earlyoom. name is for messages. */
int import_earlyoom(const char *name, const char *text, LmkdConf *conf, Problem *problem);
