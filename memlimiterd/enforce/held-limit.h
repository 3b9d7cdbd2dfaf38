/* An app's memory.high or memory.swap.max, while we hold it. */
#pragma once

#include "control/held-attribute.h"
#include "kernel/cgroup.h"

typedef struct HeldLimit {
    HeldAttribute *limit; /* NULL until it is first needed */
    uint64_t bytes;
} HeldLimit;

static inline uint64_t held_limit_in_force(const HeldLimit *held) {
    return held->limit && held->bytes != CGROUP_UNLIMITED ? held_attribute_effective(held->limit)
                                                          : CGROUP_UNLIMITED;
}

/* Whether what the kernel shows is our limit. The unit's own tighter one is its author's business, and a
 * target's is pmgd's. */
static inline bool held_limit_is_ours(const HeldLimit *held, uint64_t shown) {
    return held->limit && held->bytes != CGROUP_UNLIMITED && shown <= held->bytes &&
           held->bytes - shown < page_size() && !held_attribute_is_yielded(held->limit);
}
