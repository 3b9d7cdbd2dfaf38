#include "kernel/page-out.h"

#include <sys/mman.h>

/* Runtimes reserve terabytes and touch little of them. There, a step covers more addresses. */
#define SPARSE_STEPS_MAX 4096

typedef struct PageOutWalk {
    const Process *process;
    PageOutScope scope;
    const PageOutVisitor *visitor;
    void *userdata;
} PageOutWalk;

static int page_out_mapping(const Mapping *m, void *userdata) {
    const PageOutWalk *walk = userdata;
    const PageOutVisitor *visitor = walk->visitor;
    uint64_t size = m->end - m->start, n_steps = MAX(SPARSE_STEPS_MAX, m->footprint.rss / PAGE_OUT_STEP);
    uint64_t step = MAX(PAGE_OUT_STEP, size / n_steps / PAGE_OUT_STEP * PAGE_OUT_STEP);

    if (m->footprint.rss == 0 ||
        (walk->scope == PAGE_OUT_LARGE_ANONYMOUS && m->footprint.anonymous < PAGE_OUT_STEP / 8))
        return 0;

    for (uint64_t done = 0; done < size; done += step) {
        int r = visitor->before_step ? visitor->before_step(m, walk->userdata) : 1;
        if (r <= 0)
            return r;

        r = process_advise(walk->process, m->start + done, MIN(step, size - done), MADV_PAGEOUT);
        if (r >= 0 && visitor->after_step)
            r = visitor->after_step(m, walk->userdata);
        if (r < 0)
            return r;
    }
    return 0;
}

int process_page_out(const Process *process, PageOutScope scope, const PageOutVisitor *visitor,
                     void *userdata) {
    return smaps_foreach(process->pid, page_out_mapping, &(PageOutWalk){ process, scope, visitor, userdata });
}
