/* Raw tracepoints, which need neither the kernel's BTF nor tracefs. Each program is named for its own. */
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

#include "monitor/tracer-map.h"

/* Reclaim can begin thousands of times a second. After one wake-up lmkd polls by itself for longer. */
#define WAKEUP_INTERVAL_NSEC 250000000ULL

struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(map_flags, BPF_F_MMAPABLE);
    __uint(max_entries, 1);
    __uint(key_size, sizeof(__u32));
    __uint(value_size, sizeof(TracerMap));
} map SEC(".maps");

/* It only wakes lmkd: its records say nothing. lmkd sets its size to a page. */
struct {
    __uint(type, BPF_MAP_TYPE_RINGBUF);
    __uint(max_entries, 4096);
} ring SEC(".maps");

static __always_inline TracerMap *find_map(void) {
    __u32 key = 0;

    return bpf_map_lookup_elem(&map, &key);
}

static __always_inline void wake_lmkd(TracerMap *m, __u64 now) {
    if (now - m->last_wakeup_nsec < WAKEUP_INTERVAL_NSEC)
        return;
    m->last_wakeup_nsec = now;
    bpf_ringbuf_output(&ring, &now, sizeof now, BPF_RB_FORCE_WAKEUP);
}

SEC("raw_tracepoint/mm_vmscan_direct_reclaim_begin")
int mm_vmscan_direct_reclaim_begin(void *context) {
    __u64 tid = bpf_get_current_pid_tgid() & TRACER_TID_MASK, now = bpf_ktime_get_ns();
    TracerMap *m = find_map();

    if (!m)
        return 0;
    __u64 *slot = &m->direct[tid % TRACER_THREADS], taken = *slot;
    if (taken == 0 || (taken & TRACER_TID_MASK) == tid)
        *slot = now / (1000 * TRACER_TICK_USEC) << TRACER_TID_BITS | tid;
    wake_lmkd(m, now);
    return 0;
}

SEC("raw_tracepoint/mm_vmscan_direct_reclaim_end")
int mm_vmscan_direct_reclaim_end(void *context) {
    __u64 tid = bpf_get_current_pid_tgid() & TRACER_TID_MASK;
    TracerMap *m = find_map();

    if (m && (m->direct[tid % TRACER_THREADS] & TRACER_TID_MASK) == tid)
        m->direct[tid % TRACER_THREADS] = 0;
    return 0;
}

/* These two do not come in pairs: there is a wake for each round of balancing. The first argument is the
 * node. */
SEC("raw_tracepoint/mm_vmscan_kswapd_wake")
int mm_vmscan_kswapd_wake(struct bpf_raw_tracepoint_args *context) {
    TracerMap *m = find_map();

    if (!m)
        return 0;
    m->kswapd[context->args[0] % TRACER_NODES] = 1;
    wake_lmkd(m, bpf_ktime_get_ns());
    return 0;
}

SEC("raw_tracepoint/mm_vmscan_kswapd_sleep")
int mm_vmscan_kswapd_sleep(struct bpf_raw_tracepoint_args *context) {
    TracerMap *m = find_map();

    if (m)
        m->kswapd[context->args[0] % TRACER_NODES] = 0;
    return 0;
}
