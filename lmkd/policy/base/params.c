#include "policy/base/params.h"

const Params params_default = {
    /* With less than this free or cached, the kernel is about to kill. Freeing less helps nobody. */
    .reserve = 50,
    /* What a kill must free to bring lasting relief, and the least working set that a person would miss. */
    .relief = 200,
    /* Memory is short under this. It leaves an app seconds to drop its caches in a slow leak. */
    .shortage = 500,

    /* From a look to the first freed pages: the choice of a victim, and the start of its exit. */
    .reaction = 40 * USEC_PER_MSEC,
    /* The kernel reclaims in bursts, so a rate over a shorter time is mostly noise. */
    .trend_window = 500 * USEC_PER_MSEC,
    /* Swap gets this long to end a stall. Most allocations that fit are over by then. */
    .patience = 2 * USEC_PER_SEC,
    /* A device on which nothing runs or starts for this long is one that a person switches off. */
    .lasting = 5 * USEC_PER_SEC,
    /* Not nearer to 100, since our own looks count as work that is being done. */
    .full_stall_percent = 75,
    /* What zram achieves on ordinary heaps with its fastest algorithms, until there is enough to measure. */
    .zram_ratio_percent = 200,
    /* Pages of zeroes compress without limit, and say nothing of the pages that will follow them. */
    .zram_ratio_max_percent = 800,
    /* With under this share of RAM free, pages in use are measured and protected: early enough to be in place
     * before the first reclaim. */
    .protect_share = 3,

    /* Growth fades as this share of RAM is taken after it. A smaller share would blame a small launch for a
     * large one; a larger share, a large app's start for what came after it. */
    .horizon_share = 8,
    /* The kernel's counters waver by a batch of pages for each CPU. */
    .growth_step = 256 * KIB,
    /* After a long pause, growth that is this much faster or slower than before has another cause. */
    .pace_factor = 16,
    /* Growth that goes on counts this many times: it is what would take the memory that a kill frees. */
    .growing_factor = 4,
    /* Of RAM. It is what earlyoom's --prefer is worth, and less than a leak that holds most of RAM. */
    .prefer_percent = 45,
    /* A person may run a failed job again, and once more. Only a program goes on. */
    .kills_before_parent = 3,
    /* A program may wait this long for a disk or a peer between two allocations of one job. It is also how
     * far ahead we credit a kill with the growth that it prevents. */
    .growth_pause = 5 * USEC_PER_SEC,
    /* Kills further apart than this belong to different shortages. */
    .cooldown = 30 * USEC_PER_SEC,

    /* Lost time fades as the app runs for this many budgets. So it is hurt if it keeps losing a quarter of
     * its time, and a standstill hurts after one budget. */
    .stall_memory_budgets = 3,
    /* What a major fault takes on flash; and on a slow disk, or with direct reclaim. */
    .fault_time = USEC_PER_MSEC,
    .fault_time_max = 20 * USEC_PER_MSEC,
    /* A process runs smoothly while it waits for pages for under this share of its time. */
    .smooth_share = 4,
    /* Where a person is looking, a few frames are all that may be lost. */
    .front_share = 10,

    /* Android's shortest interval. */
    .look_min = 10 * USEC_PER_MSEC,
    /* While memory is still, the kernel's first reclaim wakes us, and the timer only notices slow change. */
    .look_max = 2 * USEC_PER_SEC,
    /* While it moves, we plan for a program that starts to fill all of RAM in this time. */
    .fill_time = 1500 * USEC_PER_MSEC,
    /* Between two background scans: while sizes change, and while they do not. The second is also how long a
     * process still counts as running, or as growing, after it last did. */
    .scan_min = 200 * USEC_PER_MSEC,
    .scan_max = USEC_PER_SEC,
    /* Resting this many times as long as it has worked keeps each thread to some 3% of a CPU while nobody is
     * to die, however slow the CPU is and however many processes there are. */
    .rest_factor = 30,
};

/* Half the square root of the size in MiB: 7 MiB of 200, 11 of 480, 22 of 2 GiB, 64 of 16 GiB. A fixed
 * share would be too little on a small device and waste a large one; the kernel scales its own
 * min_free_kbytes by a square root for the same reason. */
uint64_t memory_margin(uint64_t total) {
    uint64_t root = 1;

    while (root * root < total / MIB)
        root++;
    return root * MIB / 2;
}

Margins params_margins(const Params *params, uint64_t total) {
    uint64_t one = memory_margin(total);

    return (Margins){ one, one * params->reserve / 100, one * params->relief / 100,
                      one * params->shortage / 100 };
}
