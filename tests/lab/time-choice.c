/* Prints three CPU times in microseconds that lmkd's own code takes among the processes that are running,
 * each the median of several: to choose a victim, to get from the verdict to the signal, and for a background
 * scan. The first two follow such a scan, as any movement of memory causes one. It signals nobody. */
#include <err.h>
#include <stdio.h>

#include "config/load.h"
#include "median.h"
#include "victim/selector.h"

#define ROUNDS 5

static usec_t cpu_time(void) {
    return clock_usec(CLOCK_THREAD_CPUTIME_ID);
}

int main(void) {
    static CrossThread shared;
    static Selector selector;
    static Settings settings;
    usec_t choice[ROUNDS], signal[ROUNDS], scan[ROUNDS];

    thread_role = THREAD_KILLER;
    if (cross_thread_init(&shared, true) < 0 || selector_init(&selector, &shared, THREAD_KILLER) < 0 ||
        settings_resolve(&settings, &(KeyValues){ 0 }, &(Problem){ 0 }) < 0)
        errx(EXIT_FAILURE, "cannot set up");
    cross_thread_set_settings(&shared, &settings, &(MinfreeLevels){ 0 });
    scanner_run_once(&shared.scanner);
    selector_prefault(&selector);

    for (int i = 0; i < ROUNDS; i++) {
        _cleanup_(selection_done) Selection selection = SELECTION_NULL;
        usec_t start = cpu_time();

        scanner_run_once(&shared.scanner);
        scan[i] = cpu_time() - start;

        start = cpu_time();
        if (selector_decide(&selector) < 0 || !selector_next(&selector, 0, &(size_t){ 0 }, &selection))
            errx(EXIT_FAILURE, "there is no victim");
        choice[i] = cpu_time() - start;
        if (selector_execute(&selector, &selection.victim, &selection.process, selection.whole_cgroup) !=
            OUTCOME_DRY_RUN)
            errx(EXIT_FAILURE, "%s could not be killed: %s", selection.victim.stat.name,
                 selection.victim.refusal ?: "it has gone");
        signal[i] = cpu_time() - start;
    }
    printf("%" PRIu64 " %" PRIu64 " %" PRIu64 "\n", median(choice, ROUNDS), median(signal, ROUNDS),
           median(scan, ROUNDS));
    return EXIT_SUCCESS;
}
