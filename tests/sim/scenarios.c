#include "scenarios.h"

#include <math.h>

#define GUEST_RAM 468.0
/* By then the apps have loaded. */
#define TROUBLE_START 6.0

enum {
    UNIT_FOREGROUND,
    UNIT_TROUBLE,
    UNIT_OTHER,
    UNIT_MUSIC,
    UNIT_CACHED,
};

static uint64_t random_state;
static bool is_guest, scored;

/* From 0 to 1. */
static double draw(void) {
    random_state = random_state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (double) (random_state >> 40) / (1 << 24);
}

/* The value, or up to factor times more or less. */
static double vary(double value, double factor) {
    double by = 1 + (factor - 1) * draw();

    return is_guest ? value : draw() < 0.5 ? value * by : value / by;
}

/* What takes this much of the guest, on this device. */
static double size(const Device *d, double mib) {
    return vary(mib, 1.1) * d->total / GUEST_RAM;
}

static double rate(const Device *d, double mib) {
    return vary(mib, 2.5) * d->total / GUEST_RAM;
}

/* What is left when all that has been added so far is in RAM. */
static double left(const Device *d) {
    double sum = device_sum(d).free + d->cold_cache - device_low_watermark(d);

    FOREACH_TASK(t, d)
    sum -= t->program.load + t->program.file;
    return sum;
}

static void add_zram(Device *d) {
    d->swap = SWAP_ZRAM;
    d->swap_size = size(d, 256);
    d->swap_speed = rate(d, 60);
}

static void add_disk(Device *d) {
    d->swap = SWAP_DISK;
    d->swap_size = size(d, 256);
    d->swap_speed = rate(d, 12);
}

static void add_idle(Device *d, const char *name, int unit, double mib, int score) {
    device_add(d, (Program){ name, unit, .score = scored ? score : 0, .start = 1.2, .load = mib,
                             .load_rate = d->total });
}

/* As in the benchmark. */
static Program *add_apps(Device *d, double file, double anon, double cached) {
    add_idle(d, "music", UNIT_MUSIC, size(d, 20), 200);
    for (int i = 0; i < 3; i++)
        add_idle(d, "cached", UNIT_CACHED + i, size(d, cached), 900 + 30 * i);

    /* A larger device has larger heaps, and hardly more code in use. */
    double in_files = vary(file, 1.1) * fmin(d->total / GUEST_RAM, 2);
    int n = device_add(d, (Program){ "foreground", UNIT_FOREGROUND, .foreground = true, .start = 2,
                                     .load = size(d, anon + file) - in_files, .load_rate = d->total, .hot = 1,
                                     .file = in_files });
    return &d->tasks[n - 1].program;
}

static Program *add_trouble(Device *d, Program program) {
    program.name = program.name ?: "trouble";
    program.unit = UNIT_TROUBLE;
    program.score = scored ? 500 : 0;
    program.culprit = true;
    program.start += TROUBLE_START;
    return &d->tasks[device_add(d, program) - 1].program;
}

static void leak(Device *d) {
    add_apps(d, 80, 50, 40);
    add_trouble(d, (Program){ .leak_rate = rate(d, 25) });
}

static void burst(Device *d) {
    add_apps(d, 80, 50, 40);
    add_trouble(d, (Program){ .leak_rate = rate(d, 120) });
}

static void leak_zram(Device *d) {
    add_zram(d);
    add_apps(d, 80, 50, 40);
    add_trouble(d, (Program){ .leak_rate = rate(d, 40) });
}

static void leak_disk(Device *d) {
    add_disk(d);
    add_apps(d, 80, 50, 40);
    add_trouble(d, (Program){ .leak_rate = rate(d, 60) });
}

static void small_leak(Device *d) {
    add_apps(d, 60, 200, 10);
    add_trouble(d, (Program){ .leak_rate = rate(d, 25) });
}

static void leak_beside_focus(Device *d) {
    add_apps(d, 80, 50, 40)->focused = true;
    add_trouble(d, (Program){ .leak_rate = rate(d, 25) });
}

/* Never out of memory, but the foreground's files no longer fit. */
static void squeeze(Device *d) {
    double file = add_apps(d, 160, 20, 40)->file;

    add_trouble(
        d, (Program){ .load = is_guest ? 150 : left(d) + file * vary(0.35, 1.5), .load_rate = rate(d, 80) });
}

static void swarm(Device *d) {
    double each = is_guest ? 2 : size(d, 2), gap = 1 / vary(12, 2);

    add_apps(d, 80, 50, 40);
    add_trouble(d, (Program){ .load = 1, .load_rate = 100 });
    add_trouble(d, (Program){ "child", .parent = d->n_tasks, .start = gap, .again = gap, .load = each,
                              .load_rate = d->total });
}

/* A large app that has loaded and now drifts or collects garbage, and then a leak that stays smaller. */
static void leak_beside_drift(Device *d) {
    add_apps(d, 50, 20, 5);
    device_add(d, (Program){ "editor", UNIT_OTHER, .start = 3, .load = left(d) * vary(0.7, 1.1),
                             .load_rate = d->total / 2, .leak_rate = vary(0.003, 3),
                             .swing = draw() < 0.5 ? size(d, 10) : 0, .ticks = true });
    add_trouble(d, (Program){ .start = vary(8, 4), .leak_rate = rate(d, 15) });
    d->seconds += 30;
}

/* A leak that has taken most of RAM, and goes on by a small step now and then. */
static void add_old_leak(Device *d, double leave) {
    double step = vary(0.5, 2) * sqrt(d->total / GUEST_RAM);

    add_trouble(d, (Program){ .start = -3,
                              .load = left(d) - leave,
                              .load_rate = d->total / 4,
                              .leak_rate = step / vary(1, 3),
                              .leak_step = step });
}

static void job_beside_leak(Device *d) {
    add_apps(d, 30, 10, 2);
    add_old_leak(d, size(d, 40));
    device_add(d, (Program){ "job", UNIT_OTHER, .start = TROUBLE_START + vary(8, 2), .load = size(d, 110),
                             .load_rate = rate(d, 60), .hot = 0.5, .work = 3 });
}

/* The service may well die once: it is what takes the last room. */
static void restart_beside_leak(Device *d) {
    add_apps(d, 30, 10, 2);
    add_old_leak(d, size(d, 40));
    d->tasks[d->n_tasks - 1].program.leak_rate /= 50;
    device_add(d, (Program){ "service", UNIT_OTHER, .culprit = true, .start = TROUBLE_START + 15,
                             .load = size(d, 110), .load_rate = rate(d, 90), .restart = 1 });
}

static void worker_replaced(Device *d) {
    add_apps(d, 80, 50, 40);
    add_trouble(d, (Program){ .load = 2, .load_rate = 100 });
    add_trouble(d, (Program){ "worker", .parent = d->n_tasks, .start = 0.5, .leak_rate = rate(d, 100),
                              .restart = 0.2 });
}

/* A job beside an idle server whose timer ticks. It takes nearly all that swapping that would leave. */
static void add_job(Device *d) {
    double server = size(d, 200), ratio = draw() < 0.3 ? 1 : 0;

    device_add(d, (Program){ "server", UNIT_OTHER, .start = 1.2, .load = server, .load_rate = d->total,
                             .ticks = true });

    double gain = fmin(server, d->swap_size) * (d->swap == SWAP_ZRAM ? 0.3 : 0.8);
    add_trouble(d, (Program){ "job", .load = (left(d) + gain) * (0.85 + 0.14 * draw()),
                              .load_rate = rate(d, 80), .hot = draw(), .work = 3, .ratio = ratio });
    d->seconds += 60;
}

static void job_zram(Device *d) {
    add_zram(d);
    add_job(d);
}

static void job_disk(Device *d) {
    add_disk(d);
    add_job(d);
}

static void fits(Device *d) {
    add_apps(d, 80, 50, 40);
    add_trouble(
        d, (Program){ .load = is_guest ? 100 : left(d) * (0.6 + 0.39 * draw()), .load_rate = rate(d, 120) });
}

static void fits_zram(Device *d) {
    add_zram(d);
    add_apps(d, 80, 50, 40);
    add_trouble(
        d, (Program){ .load = is_guest ? 200 : left(d) + size(d, 60) * draw(), .load_rate = rate(d, 80) });
}

/* It fits once the pages that the foreground touched only once have gone. */
static void cold_map(Device *d) {
    add_apps(d, 80, 50, 40)->cold_file = fmin(size(d, 120), 400);
    add_trouble(
        d, (Program){ .load = is_guest ? 100 : left(d) * (0.6 + 0.3 * draw()), .load_rate = rate(d, 120) });
}

const Scenario scenarios[] = {
    { "unscored-leak", leak, .in_benchmark = true },
    { "unscored-burst", burst, .in_benchmark = true },
    { "unscored-leak-zram", leak_zram, .in_benchmark = true },
    { "unscored-leak-disk", leak_disk },
    { "unscored-small-leak", small_leak, .in_benchmark = true },
    { "unscored-swarm", swarm, .in_benchmark = true },
    { "unscored-squeeze", squeeze, .in_benchmark = true },
    { "leak-beside-focus", leak_beside_focus },
    { "leak-beside-drift", leak_beside_drift },
    { "job-beside-leak", job_beside_leak },
    { "restart-beside-leak", restart_beside_leak },
    { "worker-replaced", worker_replaced },
    { "job", add_job },
    { "job-zram", job_zram },
    { "job-disk", job_disk },
    { "unscored-fits", fits, .in_benchmark = true },
    { "unscored-fits-zram", fits_zram, .in_benchmark = true },
    { "unscored-cold-map", cold_map, .in_benchmark = true },
    { "leak", leak, .scored = true, .in_benchmark = true },
    { "burst", burst, .scored = true, .in_benchmark = true },
    { "leak-zram", leak_zram, .scored = true, .in_benchmark = true },
    { "squeeze", squeeze, .scored = true, .in_benchmark = true },
    { "fits", fits, .scored = true },
};
const size_t n_scenarios = ELEMENTSOF(scenarios);

void scenario_build(const Scenario *scenario, unsigned seed, Device *d) {
    is_guest = seed == SEED_GUEST;
    scored = scenario->scored;
    random_state = seed * UINT64_C(0x9e3779b97f4a7c15);

    /* The kernel's own image takes some of each size. */
    device_init(d, is_guest ? GUEST_RAM : (256 << seed % 7) * 0.92);
    d->seconds = TROUBLE_START + (is_guest ? 24 : 50);
    d->fault_time = vary(d->fault_time, 3) / sqrt(d->total / GUEST_RAM);
    d->has_psi = is_guest || draw() < 0.9;
    d->cold_cache = size(d, 30);
    scenario->build(d);
}
