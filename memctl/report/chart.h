/* The charts of a replay, as inline SVG. Their text is HTML, so it keeps its size on a narrow screen. */
#pragma once

#include <stdio.h>

#include "lmkd/replay/replay.h"

/* Memory, stall and the largest apps, with a mark at the time of the kill unless that is 0. */
void charts_write(FILE *f, const Replay *replay, usec_t kill);
