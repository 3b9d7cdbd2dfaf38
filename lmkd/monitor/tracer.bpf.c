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
    __uint(value_size, sizeof(TracerBoard));
} board SEC(".maps");

/* Only a doorbell: its records say nothing. lmkd sets its size to a page. */
struct {
    __uint(type, BPF_MAP_TYPE_RINGBUF);
    __uint(max_entries, 4096);
} bell SEC(".maps");

static __always_inline TracerBoard *find_board(void) {
    __u32 key = 0;

    return bpf_map_lookup_elem(&board, &key);
}

static __always_inline void ring(TracerBoard *b, __u64 now) {
    if (now - b->last_wakeup_nsec < WAKEUP_INTERVAL_NSEC)
        return;
    b->last_wakeup_nsec = now;
    bpf_ringbuf_output(&bell, &now, sizeof now, BPF_RB_FORCE_WAKEUP);
}

SEC("raw_tracepoint/mm_vmscan_direct_reclaim_begin")
int mm_vmscan_direct_reclaim_begin(void *context) {
    __u64 tid = bpf_get_current_pid_tgid() & BOARD_TID_MASK, now = bpf_ktime_get_ns();
    TracerBoard *b = find_board();

    if (!b)
        return 0;
    __u64 *slot = &b->direct[tid % BOARD_THREADS], taken = *slot;
    if (taken == 0 || (taken & BOARD_TID_MASK) == tid)
        *slot = now / (1000 * BOARD_TICK_USEC) << BOARD_TID_BITS | tid;
    ring(b, now);
    return 0;
}

SEC("raw_tracepoint/mm_vmscan_direct_reclaim_end")
int mm_vmscan_direct_reclaim_end(void *context) {
    __u64 tid = bpf_get_current_pid_tgid() & BOARD_TID_MASK;
    TracerBoard *b = find_board();

    if (b && (b->direct[tid % BOARD_THREADS] & BOARD_TID_MASK) == tid)
        b->direct[tid % BOARD_THREADS] = 0;
    return 0;
}

/* These two do not come in pairs: there is a wake for each round of balancing. The first argument is the
 * node. */
SEC("raw_tracepoint/mm_vmscan_kswapd_wake")
int mm_vmscan_kswapd_wake(struct bpf_raw_tracepoint_args *context) {
    TracerBoard *b = find_board();

    if (!b)
        return 0;
    b->kswapd[context->args[0] % BOARD_NODES] = 1;
    ring(b, bpf_ktime_get_ns());
    return 0;
}

SEC("raw_tracepoint/mm_vmscan_kswapd_sleep")
int mm_vmscan_kswapd_sleep(struct bpf_raw_tracepoint_args *context) {
    TracerBoard *b = find_board();

    if (b)
        b->kswapd[context->args[0] % BOARD_NODES] = 0;
    return 0;
}
