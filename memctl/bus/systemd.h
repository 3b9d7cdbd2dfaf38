/* What memctl asks of systemd. */
#pragma once

#include "cli/cli.h"

/* A pid as it is, or a unit's main process: for a scope, its oldest. Logs its failure. */
int resolve_process(Cli *cli, const char *pid_or_unit, pid_t *ret);

/* A unit's main process, or 0 if it is not running. Logs its failure. */
int unit_find_process(Cli *cli, const char *unit, pid_t *ret);
/* Whether an argument of resolve_process() is a pid. */
bool names_a_pid(const char *pid_or_unit);

/* A property that every kind of unit has, such as ActiveState. */
int unit_get_string(sd_bus *bus, const char *unit, const char *property, char **ret);

/* Whether a glob matches a system unit that is loaded or has a file: 1, 0 or a negative errno. */
int unit_pattern_matches_any(sd_bus *bus, const char *pattern);

/* Moves the calling process into a new scope of the manager on that bus, and waits until it is there. */
int enter_new_scope(sd_bus *bus, const char *description, sd_bus_error *error);
