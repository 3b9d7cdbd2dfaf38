/* The policy's constants by name, so that the simulator and the unit tests can run with one of them changed.
 */
#pragma once

#include <err.h>

#include "policy/base/params.h"

#define PARAM(name)                                                                                          \
    { #name, offsetof(Params, name) }

static const struct ParamField {
    const char *name;
    size_t offset;
} param_fields[] = {
    PARAM(reserve),
    PARAM(relief),
    PARAM(shortage),
    PARAM(reaction),
    PARAM(trend_window),
    PARAM(patience),
    PARAM(lasting),
    PARAM(full_stall_percent),
    PARAM(zram_ratio_percent),
    PARAM(zram_ratio_max_percent),
    PARAM(protect_share),
    PARAM(horizon_share),
    PARAM(growth_step),
    PARAM(pace_factor),
    PARAM(growing_factor),
    PARAM(prefer_percent),
    PARAM(kills_before_parent),
    PARAM(growth_pause),
    PARAM(cooldown),
    PARAM(fault_time),
    PARAM(fault_time_max),
    PARAM(stall_memory_budgets),
    PARAM(smooth_share),
    PARAM(front_share),
    PARAM(look_min),
    PARAM(look_max),
    PARAM(fill_time),
    PARAM(scan_min),
    PARAM(scan_max),
    PARAM(rest_factor),
};

_Static_assert(ELEMENTSOF(param_fields) * sizeof(uint64_t) == sizeof(Params), "a constant has no name here");

/* The defaults, with the change that $MEMWARDEN_TEST_PARAM asks for, such as "patience=50" for half of that.
 */
static inline const Params *params_under_test(void) {
    static Params params;
    const char *change = getenv("MEMWARDEN_TEST_PARAM"), *value = change ? strchr(change, '=') : NULL;

    params = params_default;
    if (!change)
        return &params;

    FOREACH_ARRAY(field, param_fields, ELEMENTSOF(param_fields))
        if (value && strlen(field->name) == (size_t) (value - change) &&
            !memcmp(field->name, change, strlen(field->name))) {
            uint64_t *param = (uint64_t *) ((char *) &params + field->offset);

            *param = MAX(*param * strtoull(value + 1, NULL, 10) / 100, UINT64_C(1));
            return &params;
        }
    errx(2, "MEMWARDEN_TEST_PARAM: '%s' is not NAME=PERCENT, with a name from params.h", change);
}
