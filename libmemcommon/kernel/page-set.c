#include "kernel/page-set.h"

#include <fcntl.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include "base/array.h"
#include "kernel/smaps.h"

#define PAGEMAP_PRESENT (UINT64_C(1) << 63)
#define PAGEMAP_EXCLUSIVE (UINT64_C(1) << 56)
#define ENTRIES_PER_READ 1024
/* Runtimes reserve terabytes and touch little of them. */
#define MAPPING_MAX (8 * GIB)
#define RANGE_PAGES_MAX 64
#define RANGES_PER_STEP 64

typedef struct PagemapScan {
    PageSet *set;
    int fd;
    uint64_t page, max_bytes;
    size_t max_ranges;
} PagemapScan;

void page_set_done(PageSet *set) {
    free(set->ranges);
    *set = (PageSet){ 0 };
}

static int add_page(const PagemapScan *scan, uint64_t number) {
    PageSet *set = scan->set;
    PageRange *last = set->n_ranges > 0 ? &set->ranges[set->n_ranges - 1] : NULL;

    if (set->bytes >= scan->max_bytes)
        return -E2BIG;
    if (!last || (uint64_t) last->first + last->n != number || last->n == RANGE_PAGES_MAX) {
        if (set->n_ranges >= scan->max_ranges)
            return -E2BIG;
        last = ARRAY_APPEND(set->ranges, set->n_ranges);
        if (!last)
            return -ENOMEM;
        last->first = number;
    }
    last->n++;
    set->bytes += scan->page;
    return 0;
}

static int scan_mapping(const Mapping *m, void *userdata) {
    const PagemapScan *scan = userdata;
    uint64_t entries[ENTRIES_PER_READ], end = m->end / scan->page;
    int r = 0;

    /* A 32-bit daemon cannot name all the addresses of a 64-bit app. */
    if (footprint_uss(&m->footprint) == 0 || m->end - m->start > MAPPING_MAX || m->end != (uintptr_t) m->end)
        return 0;

    for (uint64_t at = m->start / scan->page; r >= 0 && at < end; at += ENTRIES_PER_READ) {
        ssize_t n = pread(scan->fd, entries, (size_t) MIN(end - at, ENTRIES_PER_READ) * sizeof *entries,
                          (off_t) (at * sizeof *entries));
        if (n < 0)
            return negative_errno();

        for (size_t i = 0; r >= 0 && i < (size_t) n / sizeof *entries; i++)
            if ((entries[i] & PAGEMAP_PRESENT) && (entries[i] & PAGEMAP_EXCLUSIVE))
                r = add_page(scan, at + i);
    }
    return r;
}

int page_set_read_resident(PageSet *set, pid_t pid, uint64_t max_bytes, size_t max_ranges) {
    char path[48];

    snprintf(path, sizeof path, "/proc/%d/pagemap", pid);
    _cleanup_close_ int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return negative_errno();
    return smaps_foreach(pid, scan_mapping, &(PagemapScan){ set, fd, page_size(), max_bytes, max_ranges });
}

int page_set_advise(const PageSet *set, const Process *process, int advice, const atomic_bool *cancelled) {
    struct iovec step[RANGES_PER_STEP];
    uint64_t page = page_size();

    for (size_t left = set->n_ranges; left > 0 && !*cancelled;) {
        size_t n = MIN(left, (size_t) RANGES_PER_STEP), taken = 0;

        for (size_t i = 0; i < n; i++) {
            const PageRange *range = &set->ranges[left - 1 - i];

            step[i] =
                (struct iovec){ (void *) (uintptr_t) (range->first * page), (size_t) (range->n * page) };
        }

        /* The call ends at a range that is no longer mapped, which is then passed over. */
        ssize_t bytes = syscall(SYS_process_madvise, process->fd, step, n, advice, 0);
        if (bytes < 0 && errno != ENOMEM && errno != EBADF)
            return negative_errno();
        for (; taken < n && bytes >= (ssize_t) step[taken].iov_len; taken++)
            bytes -= (ssize_t) step[taken].iov_len;
        left -= MIN(taken + 1, n);
    }
    return 0;
}
