/* The command line that systemd makes of a service's files: ExecStart= with its variables expanded. */
#pragma once

#include <limits.h>

#include "base/text.h"

/* Starts zeroed. */
typedef struct Words {
    char **words;
    size_t n;
} Words;

void words_done(Words *words);

#define PLACE_MAX 320

/* Starts zeroed. */
typedef struct ServiceCommand {
    Words exec_start, environment_files; /* as they are written */
    Words environment;                   /* NAME=VALUE; the last counts */
    const char *variable;                /* the one whose place is of interest; may be NULL */
    char exec_start_place[PLACE_MAX], variable_place[PLACE_MAX]; /* FILE:LINE: KEY */
} ServiceCommand;

void service_command_done(ServiceCommand *command);

/* Each takes the text of one file, in the order in which systemd reads them: the unit, its drop-ins, and then
 * the files of EnvironmentFile=. Like systemd, they pass over what they cannot use. */
int service_command_read_unit(ServiceCommand *command, const char *name, const char *text);
int service_command_read_environment(ServiceCommand *command, const char *name, const char *text);

/* With the program as the first word. fallback stands in for a missing ExecStart=. */
int service_command_expand(const ServiceCommand *command, const char *fallback, Words *ret);
