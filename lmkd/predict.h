/* Our own rules, which act on where memory is heading and not on a stall that has already happened. Pure. */
#pragma once

#include "trend.h"
#include "verdict.h"

/* What can still be allocated before a rule here holds. */
uint64_t predict_headroom(const Gauges *gauges);

Verdict predict_decide(const Trend *trend, const Gauges *gauges);
/* Whether the kernel would have to kill if we waited any longer. */
bool predict_is_out_of_time(const Trend *trend, const Gauges *gauges);

/* How long it is safe not to look. */
usec_t predict_next_look(const Trend *trend, const MemorySample *sample, const Gauges *gauges);
