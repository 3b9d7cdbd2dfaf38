/* What lmkd would read from a model device. */
#pragma once

#include "config/settings.h"
#include "model.h"
#include "policy/system/sample.h"
#include "policy/usage/usage.h"

static inline usec_t to_usec(double seconds) {
    return (usec_t) (seconds * USEC_PER_SEC + 0.5);
}

static inline uint64_t to_bytes(double mib) {
    return mib > 0 ? (uint64_t) (mib * MIB) : 0;
}

MemorySample sense_memory(const Device *device);
/* Reads and derives a table. With measures, it counts the pages in use, as a background scan does. */
void sense_usage(const Device *device, const Params *params, const Settings *settings, bool measures,
                 const UsageTable *before, UsageTable *ret);

/* A task's pid is its number plus this. */
#define FIRST_PID 100
