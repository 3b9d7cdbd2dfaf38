/* The page that the BPF programs write and lmkd maps. Reading it takes no system call. */
#pragma once

#include <linux/types.h>

/* A thread's slot follows from its id. One that finds the slot taken goes unrecorded, and hides nothing that
 * matters: the thread in the slot has been reclaiming for longer. */
#define TRACER_THREADS 256
#define TRACER_NODES 64

/* A slot is one word, so that no reader pairs one thread with another's time: the id in the low bits (the
 * kernel's PID_MAX_LIMIT), and above it the start on the monotonic clock, in ticks that last for 13 years. */
#define TRACER_TID_BITS 22
#define TRACER_TID_MASK ((1U << TRACER_TID_BITS) - 1)
#define TRACER_TICK_USEC 100

typedef struct TracerMap {
    __u64 direct[TRACER_THREADS]; /* 0 if free */
    __u64 last_wakeup_nsec;
    __u8 kswapd[TRACER_NODES]; /* awake, by node */
} TracerMap;

#ifndef __bpf__
#include "policy/system/sample.h"

/* A slot counts only if is_reclaiming confirms its thread, and is freed otherwise. So an end that was missed,
 * however that came about, never makes the device look stuck. */
ReclaimTrace tracer_map_read(volatile TracerMap *map, bool (*is_reclaiming)(pid_t tid));
#endif
