/* What happens on the model devices. A seed gives the size of RAM, from 256 MiB to 16 GiB, the sizes and
 * rates of the apps, the speeds of the disk and of swap, and whether the kernel has PSI. */
#pragma once

#include "model.h"

/* This one gives the benchmark's guest, with the benchmark's sizes in the scenarios that have its names. */
#define SEED_GUEST 0

typedef struct Scenario {
    const char *name;
    void (*build)(Device *device);
    bool scored;
    bool in_benchmark;
} Scenario;

extern const Scenario scenarios[];
extern const size_t n_scenarios;

void scenario_build(const Scenario *scenario, unsigned seed, Device *ret);
