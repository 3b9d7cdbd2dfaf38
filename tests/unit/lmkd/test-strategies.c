/* The minfree and levels strategies, and how free swap is counted. */
#include "device.h"

static Policy policy;
static MemorySample s;

static void start(const char *text) {
    policy = policy_from(text);
    policy.settings.predict = false;
    s = device_sample();
    decide_on(&policy, &s);
    s.memory.free = MARK_LOW;
    s.memory.cached = 100 * MIB;
}

/* An event in a real shortage, after the last one's poll has ended. */
static Verdict on_event(Level level) {
    s.time += 1100 * USEC_PER_MSEC;
    s.counters.scan_kswapd += 100000;
    s.event = level;
    return decide_on(&policy, &s).verdict;
}

#define LEVELS "ro.lmk.use_new_strategy=false\n"

START_TEST(default_levels_are_androids) {
    char text[MINFREE_TEXT_MAX];
    MinfreeLevels levels = minfree_defaults(4 * GIB, true);

    minfree_format(&levels, 4096, text);
    ck_assert_str_eq(text, "18432:0,23040:100,27648:200,32256:250,55296:900,80640:950");
    levels = minfree_defaults(256 * MIB, false);
    minfree_format(&levels, KIB, text);
    ck_assert_str_eq(text, "12288:0,18432:100,24576:200,36864:250,43008:900,49152:950");
    ck_assert_uint_eq(minfree_defaults(525 * MIB, false).levels[0].bytes, 42 * MIB);
}

START_TEST(minfree_needs_both_under_a_level) {
    MinfreeLevels levels;

    ck_assert_int_eq(minfree_parse("10485760:0,52428800:900", &levels), 0);
    s = device_sample();
    s.memory.free = s.marks.high + 50 * MIB;
    s.memory.cached = 0;
    assert_no_kill(minfree_decide(&levels, &s));
    s.memory.free -= PAGE;
    assert_verdict(minfree_decide(&levels, &s), KILL_MINFREE, 900);
    s.memory.free = 0;
    assert_verdict(minfree_decide(&levels, &s), KILL_MINFREE, 0);
    s.memory.cached = 50 * MIB;
    assert_no_kill(minfree_decide(&levels, &s));
    s.memory.shmem = PAGE;
    assert_verdict(minfree_decide(&levels, &s), KILL_MINFREE, 900);
}

START_TEST(the_settings_choose_the_strategy) {
    start("ro.lmk.use_minfree_levels=true");
    assert_rule(on_event(LEVEL_LOW), "minfree", KILL_MINFREE, 200);
    start("ro.lmk.use_minfree_levels=true\nro.config.low_ram=true");
    assert_verdict(on_event(LEVEL_CRITICAL), KILL_NOT_RESPONDING, 0);
    start("ro.lmk.use_minfree_levels=true\nro.lmk.use_new_strategy=true");
    assert_verdict(on_event(LEVEL_CRITICAL), KILL_NOT_RESPONDING, 0);
    start("ro.lmk.use_psi=false");
    assert_rule(on_event(LEVEL_CRITICAL), "levels", KILL_PRESSURE_LEVEL, 0);
}

START_TEST(each_level_has_its_score) {
    start(LEVELS);
    assert_no_kill(on_event(LEVEL_LOW));
    assert_verdict(on_event(LEVEL_MEDIUM), KILL_PRESSURE_LEVEL, 800);
    assert_verdict(on_event(LEVEL_CRITICAL), KILL_PRESSURE_LEVEL, 0);
    assert_no_kill(on_event(LEVEL_NONE));

    start(LEVELS "ro.lmk.low=950\nro.lmk.medium=1001\nro.lmk.critical=300");
    assert_verdict(on_event(LEVEL_LOW), KILL_PRESSURE_LEVEL, 950);
    assert_no_kill(on_event(LEVEL_MEDIUM));
    assert_verdict(on_event(LEVEL_CRITICAL), KILL_PRESSURE_LEVEL, 300);
}

/* 500 MiB are resident in these, so with as much swapped the pressure figure is 50. */
START_TEST(much_swapping_upgrades_a_level) {
    start(LEVELS "ro.lmk.critical_upgrade=true\nro.lmk.upgrade_pressure=50");
    device_add_disk_swap(&s, 1000 * MIB, 500 * MIB);
    assert_verdict(on_event(LEVEL_MEDIUM), KILL_PRESSURE_LEVEL, 800);
    device_add_disk_swap(&s, 1000 * MIB, 490 * MIB);
    assert_verdict(on_event(LEVEL_MEDIUM), KILL_PRESSURE_LEVEL, 0);
    policy.settings.critical_upgrade = false;
    assert_verdict(on_event(LEVEL_MEDIUM), KILL_PRESSURE_LEVEL, 800);
}

START_TEST(little_swapping_downgrades_a_level) {
    start(LEVELS "ro.lmk.upgrade_pressure=40\nro.lmk.downgrade_pressure=50");
    device_add_disk_swap(&s, 1000 * MIB, 500 * MIB);
    assert_verdict(on_event(LEVEL_CRITICAL), KILL_PRESSURE_LEVEL, 800);
    device_add_disk_swap(&s, 1000 * MIB, 520 * MIB);
    assert_no_kill(on_event(LEVEL_CRITICAL));
    device_add_disk_swap(&s, 100 * MIB, MIB); /* unless swap is running out */
    assert_verdict(on_event(LEVEL_CRITICAL), KILL_PRESSURE_LEVEL, 0);
}

START_TEST(enough_free_memory_spares_all_but_a_low_ram_device) {
    start(LEVELS);
    s.memory.free = 20 * MIB;
    assert_no_kill(on_event(LEVEL_LOW));
    assert_no_kill(on_event(LEVEL_MEDIUM));
    s.memory.free -= PAGE;
    assert_verdict(on_event(LEVEL_MEDIUM), KILL_PRESSURE_LEVEL, 800);

    start(LEVELS "ro.config.low_ram=true");
    s.memory.free = 20 * MIB;
    assert_verdict(on_event(LEVEL_MEDIUM), KILL_PRESSURE_LEVEL, 800);
}

START_TEST(the_window_sets_how_long_an_event_is_followed) {
    start(LEVELS "ro.lmk.psi_window_size_ms=2000");
    assert_verdict(on_event(LEVEL_MEDIUM), KILL_PRESSURE_LEVEL, 800);
    assert_verdict(on_event(LEVEL_NONE), KILL_PRESSURE_LEVEL, 800);
    assert_no_kill(on_event(LEVEL_NONE));
}

static uint64_t free_swap_mib(const char *text) {
    const Settings settings = settings_from(text);

    return metrics_of(&settings, &s).free_swap / MIB;
}

START_TEST(free_swap_in_zram_is_bounded_by_ram) {
    s = device_sample();
    s.memory.free = 10 * MIB; /* with the inactive cache, 60 MiB are easy to get */
    s.memory.swap_total = s.memory.swap_free = GIB;
    s.swap = (SwapInfo){ .zram_free = GIB, .zram = { .original = 102 * MIB, .compressed = 32 * MIB } };

    ck_assert_uint_eq(free_swap_mib(""), 3 * 60 + 2 * 400);
    ck_assert_uint_eq(free_swap_mib("ro.lmk.swap_compression_ratio=1"), 60);
    ck_assert_uint_eq(free_swap_mib("ro.lmk.swap_compression_ratio=5\nro.lmk.swap_compression_ratio_div=2"),
                      150);
    ck_assert_uint_eq(free_swap_mib("ro.lmk.swap_compression_ratio=0"), 1024);
    ck_assert_uint_eq(free_swap_mib("ro.lmk.swap_compression_ratio=2\nro.lmk.relaxed_available_memory=true"),
                      2 * (110 + 200));

    s.swap.zram.compressed = s.swap.zram.original;
    ck_assert_uint_eq(free_swap_mib(""), 60);
    s.swap = (SwapInfo){ .disk_free = GIB };
    ck_assert_uint_eq(free_swap_mib(""), 1024);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, default_levels_are_androids);
    tcase_add_test(tests, minfree_needs_both_under_a_level);
    tcase_add_test(tests, the_settings_choose_the_strategy);
    tcase_add_test(tests, each_level_has_its_score);
    tcase_add_test(tests, much_swapping_upgrades_a_level);
    tcase_add_test(tests, little_swapping_downgrades_a_level);
    tcase_add_test(tests, enough_free_memory_spares_all_but_a_low_ram_device);
    tcase_add_test(tests, the_window_sets_how_long_an_event_is_followed);
    tcase_add_test(tests, free_swap_in_zram_is_bounded_by_ram);
}
