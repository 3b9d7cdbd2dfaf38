/* Prints the CPU time in microseconds that lmkd's own code takes to choose a victim among the processes that
 * are running, after a background scan such as any movement of memory causes: the mean of several choices. It
 * signals nobody. */
#include <stdio.h>

#include "kill/selector.h"

#define ROUNDS 10

int main(void) {
    static CrossThread shared;
    static Selector selector;

    thread_role = THREAD_KILLER;
    if (cross_thread_init(&shared, true) < 0 || selector_init(&selector, &shared, THREAD_KILLER) < 0)
        return EXIT_FAILURE;
    scanner_run_once(&shared.scanner);
    selector_prefault(&selector);

    usec_t start = clock_usec(CLOCK_THREAD_CPUTIME_ID);
    for (int i = 0; i < ROUNDS; i++) {
        _cleanup_(selection_done) Selection selection = SELECTION_NULL;

        if (selector_decide(&selector, 0) < 0 || !selector_next(&selector, 0, &(size_t){ 0 }, &selection))
            return EXIT_FAILURE;
    }
    printf("%" PRIu64 "\n", (clock_usec(CLOCK_THREAD_CPUTIME_ID) - start) / ROUNDS);
    return EXIT_SUCCESS;
}
