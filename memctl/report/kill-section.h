/* The part of a report that is about one kill. */
#pragma once

#include <stdio.h>

#include "lmkd/replay/replay.h"

/* kill is NULL for a recording that has none. Without a replay, missing says why. */
void kill_section_write(FILE *f, const Record *kill, const Replay *replay, const char *missing,
                        bool with_command_lines);
