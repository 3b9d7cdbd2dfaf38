/* Prints the CPU time in microseconds that lmkd's own code takes to choose a victim among the processes that
 * are running, after a survey such as any movement of memory causes: the mean of several choices. It signals
 * nobody. */
#include <stdio.h>

#include "kill/selector.h"

#define ROUNDS 10

int main(void) {
    static Shared shared;
    const Settings settings = { 0 };
    Hunter hunter;

    if (shared_init(&shared, true) < 0 || hunter_init(&hunter, &shared, SCAN_URGENT) < 0)
        return EXIT_FAILURE;
    surveyor_survey(&shared.surveyor);
    hunter_rehearse(&hunter, &settings);

    usec_t start = clock_usec(CLOCK_THREAD_CPUTIME_ID);
    for (int i = 0; i < ROUNDS; i++) {
        _cleanup_(quarry_done) Quarry quarry = QUARRY_NULL;

        if (hunter_begin(&hunter, &settings, 0) < 0 || !hunter_next(&hunter, &quarry))
            return EXIT_FAILURE;
    }
    printf("%" PRIu64 "\n", (clock_usec(CLOCK_THREAD_CPUTIME_ID) - start) / ROUNDS);
    return EXIT_SUCCESS;
}
