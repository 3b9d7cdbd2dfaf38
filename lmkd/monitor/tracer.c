#include "monitor/tracer.h"

#include <sys/mman.h>

#include "base/parse.h"
#include "base/table.h"
#include "kernel/procfs.h"
#include "monitor/tracer-load.h"
#include "monitor/tracer-map.h"

/* The kernel's flag for a thread that is reclaiming. It is set before the first tracepoint, and cleared after
 * the second. */
#define PF_MEMALLOC 0x800
/* In /proc/TID/stat, the flags follow the name after this many blanks. */
#define BLANKS_BEFORE_FLAGS 7

struct Tracer {
    TracerFds fds;
    TracerMap *map;
    unsigned long *consumed, *produced; /* the ring's two positions, a page each */
};

static void *map_page(int fd, unsigned index, int protection) {
    void *page = mmap(NULL, page_size(), protection, MAP_SHARED, fd, (off_t) (index * page_size()));

    return page == MAP_FAILED ? NULL : page;
}

static void unmap_page(void *page) {
    if (page)
        munmap(page, page_size());
}

Tracer *tracer_free(Tracer *tracer) {
    if (!tracer)
        return NULL;

    unmap_page(tracer->map);
    unmap_page(tracer->consumed);
    unmap_page(tracer->produced);
    tracer_fds_close(&tracer->fds);
    table_release(tracer, 1, sizeof(Tracer));
    return NULL;
}

DEFINE_CLEANUP(Tracer *, tracer_free);

int tracer_open(Tracer **ret, Problem *problem) {
    _Static_assert(sizeof(TracerMap) <= 4096, "the map is mapped as one page");
    /* Not from the heap, whose lock the kill path must not need to free it. */
    _cleanup_(tracer_freep) Tracer *t = table_reserve(1, sizeof(Tracer));

    if (!t)
        return problem_set(problem, -ENOMEM, "%m");

    int r = tracer_load(&t->fds, problem);
    if (r < 0)
        return r;
    if (!(t->map = map_page(t->fds.map, 0, PROT_READ | PROT_WRITE)) ||
        !(t->consumed = map_page(t->fds.ring, 0, PROT_READ | PROT_WRITE)) ||
        !(t->produced = map_page(t->fds.ring, 1, PROT_READ)))
        return problem_set(problem, negative_errno(), "cannot map the BPF maps: %m");

    *ret = TAKE_PTR(t);
    return 0;
}

int tracer_fd(const Tracer *tracer) {
    return tracer->fds.ring;
}

static bool thread_is_reclaiming(pid_t tid) {
    char text[256];
    uint64_t flags;

    const char *p = proc_read_file(tid, "stat", text, sizeof text) > 0 ? strrchr(text, ')') : NULL;
    for (unsigned i = 0; p && i < BLANKS_BEFORE_FLAGS; i++)
        p = strchr(p + 1, ' ');
    return p && parse_next_u64(&p, &flags) >= 0 && (flags & PF_MEMALLOC);
}

ReclaimTrace tracer_map_read(volatile TracerMap *map, bool (*is_reclaiming)(pid_t tid)) {
    ReclaimTrace trace = { .available = true };

    for (size_t i = 0; i < TRACER_NODES; i++)
        trace.kswapd |= map->kswapd[i] != 0;

    /* The time is in the high bits, so the least word is the oldest. Mostly the first round settles it. */
    for (size_t round = 0; round < TRACER_THREADS; round++) {
        uint64_t oldest = UINT64_MAX;
        size_t at = 0;

        for (size_t i = 0; i < TRACER_THREADS; i++) {
            uint64_t slot = map->direct[i];
            if (slot != 0 && slot < oldest) {
                oldest = slot;
                at = i;
            }
        }
        if (oldest == UINT64_MAX)
            break;

        bool confirmed = is_reclaiming((pid_t) (oldest & TRACER_TID_MASK));
        if (map->direct[at] != oldest) /* it ended meanwhile, or a 32-bit CPU read half of a change */
            continue;
        if (confirmed) {
            trace.direct_since = (oldest >> TRACER_TID_BITS) * TRACER_TICK_USEC;
            break;
        }
        map->direct[at] = 0;
    }
    return trace;
}

ReclaimTrace tracer_read(Tracer *tracer) {
    __atomic_store_n(tracer->consumed, __atomic_load_n(tracer->produced, __ATOMIC_ACQUIRE), __ATOMIC_RELEASE);
    return tracer_map_read(tracer->map, thread_is_reclaiming);
}
