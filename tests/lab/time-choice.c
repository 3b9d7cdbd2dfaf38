/* Prints three CPU times in microseconds that lmkd's own code takes among the processes that are running,
 * each the mean of several: to choose a victim, to get from the verdict to the signal, and for a background
 * scan. The first two follow such a scan, as any movement of memory causes one. It signals nobody. */
#include <stdio.h>

#include "kill/selector.h"

#define ROUNDS 5

static usec_t cpu_time(void) {
    return clock_usec(CLOCK_THREAD_CPUTIME_ID);
}

int main(void) {
    static CrossThread shared;
    static Selector selector;
    usec_t choice = 0, signal = 0, scan = 0;

    thread_role = THREAD_KILLER;
    if (cross_thread_init(&shared, true) < 0 || selector_init(&selector, &shared, THREAD_KILLER) < 0)
        return EXIT_FAILURE;
    scanner_run_once(&shared.scanner);
    selector_prefault(&selector);

    for (int i = 0; i < ROUNDS; i++) {
        _cleanup_(selection_done) Selection selection = SELECTION_NULL;
        usec_t start = cpu_time();

        scanner_run_once(&shared.scanner);
        scan += cpu_time() - start;

        start = cpu_time();
        if (selector_decide(&selector, 0) < 0 || !selector_next(&selector, 0, &(size_t){ 0 }, &selection))
            return EXIT_FAILURE;
        choice += cpu_time() - start;
        if (selector_execute(&selector, &selection.victim, &selection.process, selection.whole_cgroup) !=
            OUTCOME_DRY_RUN)
            return EXIT_FAILURE;
        signal += cpu_time() - start;
    }
    printf("%" PRIu64 " %" PRIu64 " %" PRIu64 "\n", choice / ROUNDS, signal / ROUNDS, scan / ROUNDS);
    return EXIT_SUCCESS;
}
