#include "policy/hidden-pages.h"

/* With this, hidden apps give four fifths of what is swapped. */
#define DEMAND_FACTOR 4
/* Older swapping says nothing of the demand now. */
#define DEMAND_AGE_MAX (5 * USEC_PER_SEC)

uint64_t hidden_pages_plan(HiddenPages *hidden, const MemInfo *memory, usec_t now) {
    uint64_t used = memory->swap_total - memory->swap_free;
    uint64_t demand =
        now - hidden->updated_at <= DEMAND_AGE_MAX ? saturating_sub(used, hidden->swap_used) : 0;

    hidden->swap_used = used;
    hidden->updated_at = now;
    return DEMAND_FACTOR * MIN(demand, memory->swap_free / DEMAND_FACTOR / 2);
}
