/* Follows direct reclaim and kswapd through the vmscan tracepoints, with BPF. libbpf is loaded only when a
 * tracer is opened, so it costs nothing to those who leave this off. */
#pragma once

#include "base/text.h"
#include "policy/system/sample.h"

typedef struct Tracer Tracer;

/* For the main thread. The problem says what the build, the kernel or our privileges lack. */
int tracer_open(Tracer **ret, Problem *problem);
/* The functions from here on are for the kill path, so they do not allocate, log or wait. */
Tracer *tracer_free(Tracer *tracer);

/* Readable (POLLIN) when reclaim has begun, a few times a second at most. */
int tracer_fd(const Tracer *tracer);
/* Also makes the descriptor quiet again. */
ReclaimTrace tracer_read(Tracer *tracer);
