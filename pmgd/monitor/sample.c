#include "monitor/sample.h"

#include "kernel/cgroup.h"

int sample_read(Sample *ret, const char *cgroup, const ProcStatus *status, bool count_swap) {
    uint64_t swap = 0;
    CgroupSample c;

    *ret = (Sample){ .time = now_usec(), .high = CGROUP_UNLIMITED };
    /* Pages from before a move stay charged to the old cgroup, so the process can have more than its own
     * cgroup shows. Where no cgroup is given, this figure is all that there is. */
    ret->anon = status->anon + (count_swap ? status->swap : 0);
    if (!cgroup[0])
        return 0;

    int r = cgroup_read_sample(cgroup, &c);
    if (r < 0)
        return r;

    /* A page in the swap cache is both resident and on swap. Before Linux 5.12 the kernel does not say how
     * many are, and the process's own figure has to do. */
    if (count_swap && cgroup_read_key(cgroup, "memory.stat", "swapcached", &c.stat.swap_cached) >= 0)
        (void) cgroup_read_u64(cgroup, "memory.swap.current", &swap);
    ret->anon = MAX(ret->anon, c.stat.anon + saturating_sub(swap, c.stat.swap_cached));
    ret->carried = saturating_sub(status->anon, c.stat.anon);
    ret->current = c.current;
    ret->high = c.high;
    ret->high_events = c.high_events;
    ret->has_stall = c.stalled != USEC_INFINITY;
    ret->stall = ret->has_stall ? c.stalled : 0;
    return 0;
}

typedef struct Sum {
    bool count_swap;
    uint64_t bytes;
} Sum;

static uint64_t anon_of(pid_t pid, bool count_swap) {
    ProcStatus status;

    return proc_read_status(pid, &status) < 0 ? 0 : status.anon + (count_swap ? status.swap : 0);
}

/* A forked worker may still share all that its parent has, and too high a sum would be a wrong kill. */
static int add_process(pid_t pid, void *userdata) {
    Sum *sum = userdata;
    ProcStat stat;

    if (proc_read_stat(pid, &stat) >= 0)
        sum->bytes += saturating_sub(anon_of(pid, sum->count_swap),
                                     stat.forked && stat.ppid > 1 ? anon_of(stat.ppid, sum->count_swap) : 0);
    return 0;
}

uint64_t sample_sum_processes(const char *cgroup, bool count_swap) {
    Sum sum = { count_swap };

    (void) cgroup_foreach_pid(cgroup, true, add_process, &sum);
    return sum.bytes;
}
