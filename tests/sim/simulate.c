/* Runs the policy on model devices, and prints what it costs.
 *
 *   simulate [--seeds N] [--rules] [SCENARIO]...     a line a scenario; with --rules, also the totals with
 * each rule off simulate --guest                                 the benchmark's guest, under each killer
 *   simulate --trace SEED SCENARIO                   every look of one run
 *   simulate --constants                             the names that MEMWARDEN_TEST_PARAM=NAME=PERCENT takes
 *
 * A SCENARIO may be a shell pattern. Seconds, apps lost, looks and scans are means; the others are counts. */
#include <fnmatch.h>

#include "params-under-test.h"
#include "run.h"
#include "scenarios.h"

#define SEEDS_DEFAULT 210
#define SEEDS_MAX 100000
/* A run in which the foreground lost less than this with no killer, and nobody died, needed no kill. */
#define BEARABLE 1.0

typedef struct Totals {
    double runs, frozen, worst, work_time, lost, looks, scans;
    unsigned wrong, needless, kernel_kills;
} Totals;

static Outcome run_seed(const Scenario *scenario, unsigned seed, const Setup *setup) {
    static Device device;

    scenario_build(scenario, seed, &device);
    return run(&device, setup);
}

static void add(Totals *t, const Outcome *o, const Outcome *control) {
    t->runs++;
    t->frozen += o->frozen;
    t->worst = MAX(t->worst, o->frozen);
    t->work_time += o->work_time;
    t->lost += o->lost;
    t->looks += o->looks;
    t->scans += o->scans;
    t->wrong += o->wrong;
    t->needless += control->lost == 0 && control->stalled < BEARABLE ? o->vital_lost : 0;
    t->kernel_kills += o->kernel_kills;
}

static void print_heading(const char *first) {
    printf("%-22s %7s %7s %7s %6s %6s %8s %6s %6s %6s\n", first, "frozen", "worst", "work", "lost", "wrong",
           "needless", "kernel", "looks", "scans");
}

static void print_totals(const char *name, const Totals *t) {
    printf("%-22s %7.3f %7.2f %7.2f %6.2f %6u %8u %6u %6.1f %6.1f\n", name, t->frozen / t->runs, t->worst,
           t->work_time / t->runs, t->lost / t->runs, t->wrong, t->needless, t->kernel_kills,
           t->looks / t->runs, t->scans / t->runs);
}

static bool is_named(const Scenario *scenario, char **patterns) {
    for (char **pattern = patterns; *pattern; pattern++)
        if (fnmatch(*pattern, scenario->name, 0) == 0)
            return true;
    return !*patterns;
}

static void compare(unsigned seeds, bool rules, char **patterns) {
    const Params *params = params_under_test();
    struct {
        const char *name;
        Setup setup;
        Totals totals;
    } rows[] = {
        { "lmkd", { CONTENDER_LMKD, params } },
        { "no-killer", { CONTENDER_KERNEL, params } },
        { "earlyoom", { CONTENDER_EARLYOOM, params } },
        { "without-forecast", { CONTENDER_LMKD, params, 1U << RULE_FORECAST } },
        { "without-harm", { CONTENDER_LMKD, params, 1U << RULE_HARM } },
        { "without-exhausted", { CONTENDER_LMKD, params, 1U << RULE_EXHAUSTED } },
        { "with-the-mark-alone", { CONTENDER_LMKD, params, 1U << RULE_HARM | 1U << RULE_EXHAUSTED } },
    };
    size_t n_rows = rules ? ELEMENTSOF(rows) : 2;

    print_heading("scenario");
    FOREACH_ARRAY(scenario, scenarios, n_scenarios) {
        Totals totals = { 0 };

        for (unsigned seed = 1; seed <= seeds && is_named(scenario, patterns); seed++) {
            const Outcome control = run_seed(scenario, seed, &rows[1].setup);

            FOREACH_ARRAY(row, rows, n_rows) {
                const Outcome outcome = row == &rows[1] ? control : run_seed(scenario, seed, &row->setup);

                add(&row->totals, &outcome, &control);
                if (row == rows)
                    add(&totals, &outcome, &control);
            }
        }
        if (totals.runs > 0)
            print_totals(scenario->name, &totals);
    }
    if (rows->totals.runs == 0)
        errx(2, "no scenario has such a name");

    putchar('\n');
    print_heading("all");
    FOREACH_ARRAY(row, rows, n_rows)
        print_totals(row->name, &row->totals);
}

static void run_guest(void) {
    static const char *const names[] = { "kernel", "earlyoom", "lmkd" };

    printf("%-22s %-9s %7s %5s %6s\n", "scenario", "contender", "frozen", "lost", "wrong");
    FOREACH_ARRAY(scenario, scenarios, n_scenarios)
        for (Contender c = 0; c < ELEMENTSOF(names) && scenario->in_benchmark; c++) {
            const Outcome o = run_seed(scenario, SEED_GUEST, &(Setup){ c, params_under_test() });

            printf("%-22s %-9s %7.2f %5u %6u\n", scenario->name, names[c], o.frozen, o.lost, o.wrong);
        }
}

static void trace(unsigned seed, char **patterns) {
    FOREACH_ARRAY(scenario, scenarios, n_scenarios)
        if (is_named(scenario, patterns)) {
            const Outcome control = run_seed(scenario, seed, &(Setup){ CONTENDER_KERNEL, &params_default });
            const Outcome outcome =
                run_seed(scenario, seed, &(Setup){ CONTENDER_LMKD, params_under_test(), .trace = true });
            Totals totals = { 0 };

            add(&totals, &outcome, &control);
            print_heading("scenario");
            print_totals(scenario->name, &totals);
        }
}

static unsigned parse_seed(const char *text) {
    char *end = NULL;
    unsigned long number = text ? strtoul(text, &end, 10) : 0;

    if (!text || end == text || *end || number > SEEDS_MAX)
        errx(2, "a seed, or a count of them, is a number up to %d", SEEDS_MAX);
    return (unsigned) number;
}

int main(int argc, char **argv) {
    unsigned seeds = SEEDS_DEFAULT;
    bool rules = false;

    for (argv++; *argv && **argv == '-'; argv++)
        if (streq(*argv, "--seeds"))
            seeds = parse_seed(*++argv);
        else if (streq(*argv, "--rules"))
            rules = true;
        else if (streq(*argv, "--guest")) {
            run_guest();
            return 0;
        } else if (streq(*argv, "--trace")) {
            trace(parse_seed(argv[1]), argv + 2);
            return 0;
        } else if (streq(*argv, "--constants")) {
            FOREACH_ARRAY(field, param_fields, ELEMENTSOF(param_fields))
                puts(field->name);
            return 0;
        } else
            errx(2, "usage: simulate [--seeds N] [--rules] [SCENARIO]... | --guest | --trace SEED SCENARIO | "
                    "--constants");
    compare(seeds, rules, argv);
    return 0;
}
