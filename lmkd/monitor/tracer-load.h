/* Loads and attaches tracer.bpf.c. What is left afterwards is descriptors: libbpf is unloaded again. */
#pragma once

#include "base/text.h"

#define TRACER_LINKS 4

/* All owned, or -EBADF. */
typedef struct TracerFds {
    int map, ring;
    int links[TRACER_LINKS];
} TracerFds;

/* On failure too, ret is for tracer_fds_close(). */
int tracer_load(TracerFds *ret, Problem *problem);
void tracer_fds_close(TracerFds *fds);
