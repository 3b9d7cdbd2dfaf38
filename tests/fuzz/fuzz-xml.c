/* memory-limiter-config.xml. */
#include "fuzz.h"
#include "policy/limit-set.h"

#define MEM_TOTAL (4 * GIB)

void fuzz_one(const char *data, size_t size) {
    _cleanup_free_ char *text = NULL;
    Problem problem = { 0 };
    LimitSet limits;

    int r = text_decode("limits.xml", data, size, &text, &problem);
    if (r >= 0)
        r = limit_set_choose("limits.xml", text, MEM_TOTAL, &limits, &problem);
    require_explained(r, &problem);
    require(r <= 0 || limits.min_total <= MEM_TOTAL);
}
