/* Prints the CPU time in microseconds that lmkd's own code takes to choose a victim among the processes that
 * are running: the mean of several choices. It signals nobody. */
#include <stdio.h>

#include "hunter.h"

#define ROUNDS 10

int main(void) {
    static Shared shared = { .dry_run = true };
    const Settings settings = { 0 };
    Hunter hunter;

    if (roster_init(&shared.roster) < 0 || hunter_init(&hunter, &shared) < 0)
        return EXIT_FAILURE;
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
