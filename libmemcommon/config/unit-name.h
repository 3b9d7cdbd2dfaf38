/* The names of the units that can have a state or a ceiling: services and scopes. */
#pragma once

#include <limits.h>

#include "base/macro.h"

/* Completes a name as systemctl does: "player" is player.service. Among globs, a template stands for all of
 * its instances. Returns NULL, or what is wrong with the name as the end of a sentence. */
const char *unit_name_complete(const char *name, bool may_be_glob, char ret[static NAME_MAX + 1]);
