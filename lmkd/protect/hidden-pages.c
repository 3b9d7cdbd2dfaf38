#include "protect/hidden-pages.h"

#include "kernel/sysmem.h"
#include "protect/page-out.h"

/* With this, hidden apps give four fifths of what is swapped. */
#define DEMAND_FACTOR 4
/* Older swapping says nothing of the demand now. */
#define DEMAND_AGE_MAX (5 * USEC_PER_SEC)
static void on_paged_out(uint64_t bytes, void *userdata) {
    HiddenPages *hidden = userdata;

    hidden->swap_used += bytes;
    hidden->busy = false;
}

static bool is_hidden_and_idle(const ProcessUsage *p, const void *usage) {
    return p->visibility == VISIBILITY_HIDDEN && p->busy_at != ((const UsageTable *) usage)->time;
}

/* How much the kernel has swapped since the last call. */
static uint64_t take_demand(HiddenPages *hidden, usec_t now) {
    MemInfo memory;

    if (meminfo_read(&memory) < 0)
        return 0;

    uint64_t used = memory.swap_total - memory.swap_free;
    uint64_t demand =
        now - hidden->updated_at <= DEMAND_AGE_MAX ? saturating_sub(used, hidden->swap_used) : 0;
    hidden->swap_used = used;
    hidden->updated_at = now;
    return MIN(demand, memory.swap_free / DEMAND_FACTOR / 2);
}

void hidden_pages_update(HiddenPages *hidden, const UsageTable *usage) {
    uint64_t demand = hidden->busy ? 0 : take_demand(hidden, usage->time);

    if (demand >= PAGE_OUT_STEP / DEMAND_FACTOR)
        hidden->busy = page_out_start(hidden->worker, usage, is_hidden_and_idle, usage,
                                      DEMAND_FACTOR * demand, on_paged_out, hidden) >= 0;
}
