#include "sample.h"

#include "kernel/cgroup.h"
#include "kernel/sysmem.h"

/* A page in the swap cache is both resident and on swap. Before Linux 5.12 the kernel does not say how many
 * are, and the process's own figure has to do. */
static uint64_t swapped_out(const char *cgroup) {
    uint64_t swap, cached;

    if (cgroup_read_u64(cgroup, "memory.swap.current", &swap) < 0 ||
        cgroup_read_key(cgroup, "memory.stat", "swapcached", &cached) < 0)
        return 0;
    return saturating_sub(swap, cached);
}

int sample_read(Sample *ret, const char *cgroup, const ProcStatus *status, bool count_swap) {
    CgroupMemoryStat stat;
    PressureStall stall;
    char text[256];

    *ret = (Sample){ .time = now_usec(), .high = CGROUP_UNLIMITED };
    /* Pages from before a move stay charged to the old cgroup, so the process can have more than its own
     * cgroup shows. Where no cgroup is given, this figure is all that there is. */
    ret->anon = status->anon + (count_swap ? status->swap : 0);
    if (!cgroup[0])
        return 0;

    int r = cgroup_read_memory_stat(cgroup, &stat);
    if (r >= 0)
        r = cgroup_read_u64(cgroup, "memory.current", &ret->current);
    if (r >= 0)
        r = cgroup_read_u64(cgroup, "memory.high", &ret->high);
    /* memory.events would also count the limits that a delegated unit sets below itself. */
    if (r >= 0)
        r = cgroup_read_key(cgroup, "memory.events.local", "high", &ret->high_events);
    if (r < 0)
        return r;

    uint64_t charged = stat.anon + (count_swap ? swapped_out(cgroup) : 0);
    ret->anon = MAX(ret->anon, charged);
    ret->carried = saturating_sub(status->anon, stat.anon);
    ret->has_stall =
        cgroup_read(cgroup, "memory.pressure", text, sizeof text) >= 0 && pressure_parse(text, &stall) >= 0;
    ret->stall = ret->has_stall ? stall.some.total : 0;
    return 0;
}
