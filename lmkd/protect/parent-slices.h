/* The cgroups above the protected apps. Each caps the memory.low of all below it, so it is held at their sum.
 */
#pragma once

#include "control/held-attribute.h"

typedef struct ParentSlice ParentSlice;

/* Starts zeroed but for its limits, and is empty again once every share is back at 0. */
typedef struct ParentSlices {
    HeldAttributes *limits; /* borrowed */
    ParentSlice *slices;
} ParentSlices;

/* Changes an app's share in each of the cgroups above its own. Failures are logged. */
void parent_slices_adjust(ParentSlices *parent_slices, const char *cgroup, uint64_t from, uint64_t to);
