/* The four rules: what counts as room, and when each holds. */
#include "apps.h"
#include "kernel/sysmem.h"

#define IN_USE (80 * MIB)

static Policy policy;
static MemorySample s;
static Decision decision;
static ProcessUsage *foreground, *hog;

static Verdict decide(void) {
    usage.mapped = s.memory.mapped;
    usage.time = s.time;
    look(0);
    decision = policy_decide(&policy, &(PolicySnapshot){ s, &usage, .fresh = true }, &apps);
    return decision.verdict;
}

static Verdict after(usec_t milliseconds) {
    s.time += milliseconds * USEC_PER_MSEC;
    return decide();
}

/* 80 of the 100 MiB of cache are mapped, and this much of that by a vital app that is running. */
static void start_with(uint64_t vital, const char *configuration) {
    policy = policy_from(configuration);
    s = device_sample();
    s.has_reclaim_event = true;
    s.memory.mapped = IN_USE;
    start_device();
    foreground = add(10, 1, 0, 400);
    foreground->file = vital;
    hog = add(11, 1, 1, 0);
    assert_no_kill(after(0));
    assert_no_kill(after(1000));
}

static void start(uint64_t vital) {
    start_with(vital, "");
}

/* Allocates at a rate, as the kernel would serve it: from free memory, then from the cache. Stops at the
 * first verdict. */
static Verdict allocate(uint64_t mib, uint64_t mib_per_second) {
    Verdict verdict = VERDICT_NONE;

    for (; mib > 0 && verdict.reason == KILL_NONE; mib--) {
        uint64_t *source = s.memory.free >= MARK_LOW + MIB ? &s.memory.free
                           : s.memory.inactive_file > 0    ? &s.memory.inactive_file
                                                           : &s.memory.active_file;

        *source -= MIB;
        s.memory.inactive_anon += MIB;
        hog->anon += MIB;
        s.counters.scan_kswapd += source == &s.memory.free ? 0 : MIB / PAGE;
        s.time += USEC_PER_SEC / mib_per_second;
        verdict = decide();
    }
    return verdict;
}

static uint64_t file_cache(void) {
    return s.memory.active_file + s.memory.inactive_file;
}

static void leave(uint64_t free_over_the_mark, uint64_t cache) {
    s.memory.free = MARK_LOW + free_over_the_mark;
    s.memory.active_file = s.memory.inactive_file = cache / 2;
}

/* A tenth of a second in which the kernel reclaims, and the foreground waits for that. */
static Verdict thrash(void) {
    s.counters.scan_direct += 20 * MIB / PAGE;
    s.counters.refaults += 10 * MIB / PAGE;
    s.stall.some.total += 100 * USEC_PER_MSEC;
    stall(foreground, 100);
    return after(100);
}

START_TEST(a_leak_at_any_rate_is_forecast_before_the_working_set_is_evicted) {
    for (uint64_t rate = 1; rate <= 1000; rate *= 10) {
        start(IN_USE);
        assert_rule(allocate(1000, rate), "forecast", KILL_WORKING_SET, 201);
        ck_assert_uint_ge(file_cache(), IN_USE);
        ck_assert_uint_le(file_cache() + s.memory.free - MARK_LOW, IN_USE + 3 * MARGIN);
        ck_assert_ptr_null(decision.choice.victim);
        ck_assert(decision.is_short && apps_head(&apps, decision.choice.next) == hog);
    }
}

START_TEST(a_sudden_allocation_that_fits_costs_nothing) {
    start(IN_USE);
    assert_no_kill(allocate(410 - 3 * MARGIN / MIB, 2000));
    assert_no_kill(after(10));
}

START_TEST(an_idle_mapping_is_cold_cache) {
    start(0);
    assert_verdict(allocate(1000, 25), KILL_LOW_AVAILABLE, 201);
    ck_assert_uint_lt(file_cache(), 3 * MARGIN);
}

START_TEST(files_that_are_read_and_not_mapped_are_defended_too) {
    start(0);
    s.memory.mapped = 0;
    foreground->read_set = IN_USE;
    assert_verdict(allocate(1000, 25), KILL_WORKING_SET, 201);
    ck_assert_uint_ge(file_cache(), IN_USE);
}

START_TEST(loading_a_file_is_no_reason_to_kill) {
    start(IN_USE);
    while (s.memory.free > MARK_LOW) {
        s.memory.free -= MIB;
        s.memory.inactive_file += MIB;
        foreground->file = s.memory.mapped = file_cache();
        assert_no_kill(after(10));
    }
}

START_TEST(harm_needs_a_lost_budget_and_working_sets_that_do_not_fit) {
    start(IN_USE);
    foreground->measured = true;
    foreground->hot_file = IN_USE;
    allocate(100, 100);
    leave(0, IN_USE - MARGIN);
    for (int tenths = 1; tenths < 5; tenths++)
        ck_assert_int_eq(thrash().min_score, 201);
    assert_rule(thrash(), "harm", KILL_WORKING_SET, 0);
    ck_assert(decision.hurt == foreground && apps_head(&apps, decision.choice.victim) == hog);

    /* The stall covers the time before a kill, so it does not show that the kill was too little. */
    policy_note_kill(&policy, &decision.verdict, &apps, decision.choice.victim, s.time);
    for (int tenths = 1; tenths < 10; tenths++)
        ck_assert_int_ne(thrash().rule, RULE_HARM);
    ck_assert_int_eq(thrash().rule, RULE_HARM);

    /* It has not made up for its loss yet, but reclaim has ended the stall. */
    s.counters.scan_direct += 20 * MIB / PAGE;
    ck_assert_int_ne(after(300).rule, RULE_HARM);
    ck_assert_int_eq(thrash().rule, RULE_HARM);

    leave(0, IN_USE + 2 * MARGIN);
    ck_assert_int_ne(thrash().rule, RULE_HARM);
}

START_TEST(mapped_files_that_were_never_counted_cost_a_vital_app_only_if_the_stall_goes_on) {
    start(IN_USE);
    allocate(100, 100);
    after(5000);
    leave(0, IN_USE - MARGIN);
    for (int tenths = 1; tenths < 30; tenths++)
        ck_assert_int_eq(thrash().rule == RULE_HARM, tenths >= 25);
}

START_TEST(slow_swap_costs_only_an_app_that_goes_on_growing) {
    for (int grows = 0; grows < 2; grows++) {
        start(IN_USE);
        device_add_disk_swap(&s, GIB, GIB);
        allocate(100, 100);
        leave(0, IN_USE);

        for (int tenths = 1; tenths < 90; tenths++) {
            hog->anon += grows ? MIB : 0;
            s.counters.swapped_out += MIB / PAGE;
            ck_assert_int_eq(thrash().rule, grows && tenths >= 50 ? RULE_HARM : RULE_NONE);
        }
    }
}

START_TEST(beside_idle_apps_free_swap_is_room_however_little_ram_is_left) {
    start(0);
    device_add_disk_swap(&s, GIB, GIB);
    assert_no_kill(allocate(490, 100));
    ck_assert(decision.is_short);

    device_add_disk_swap(&s, GIB, MARGIN / 2 - PAGE);
    assert_rule(after(10), "exhausted", KILL_LOW_AVAILABLE, 0);
}

START_TEST(a_standstill_of_five_seconds_is_exhaustion_unless_swap_takes_pages) {
    for (uint64_t swaps = 0; swaps < 2; swaps++) {
        start(0);
        device_add_disk_swap(&s, GIB, GIB);
        leave(0, MARGIN);
        for (int tenths = 1; tenths < 100; tenths++) {
            s.stall.full.total += 90 * USEC_PER_MSEC;
            s.counters.swapped_out += swaps;
            if (!swaps && tenths > 60)
                assert_rule(thrash(), "exhausted", KILL_NOT_RESPONDING, 0);
            else if (thrash().rule == RULE_EXHAUSTED)
                ck_assert(!swaps && tenths > 55);
        }
    }
}

START_TEST(where_the_kernel_would_panic_a_reserve_is_kept) {
    start(0);
    s.panics_on_oom = true;
    assert_rule(allocate(1000, 25), "exhausted", KILL_LOW_AVAILABLE, 0);
    ck_assert_uint_gt(file_cache(), MARGIN);
}

START_TEST(a_reserve_is_kept_against_growth_once_zram_is_at_its_limit) {
    start(0);
    s.memory.swap_total = s.memory.swap_free = GIB;
    allocate(1000, 25);
    leave(0, 3 * MARGIN / 2);
    assert_rule(after(10), "exhausted", KILL_LOW_AVAILABLE, 0);
    assert_rule(after(5000), "forecast", KILL_LOW_AVAILABLE, 201);
}

START_TEST(the_floor_needs_both_memory_and_swap_under_it) {
    start_with(0, "ro.lmk.min_available_percent=25\nro.lmk.min_swap_percent=50");
    s.memory.available = GIB / 4;
    assert_no_kill(after(10));
    s.memory.available -= PAGE;
    assert_rule(after(10), "floor", KILL_LOW_MEM_AND_SWAP, 0);
    device_add_disk_swap(&s, GIB, GIB / 2 + PAGE);
    assert_no_kill(after(10));
    device_add_disk_swap(&s, GIB, GIB / 2 - PAGE);
    assert_rule(after(10), "floor", KILL_LOW_MEM_AND_SWAP, 0);

    start(0);
    s.memory.available = 0;
    assert_no_kill(after(10));
}

static uint64_t room_mib(void) {
    return metrics_compute(params_under_test(), &policy.settings, &s, &usage).room / MIB;
}

START_TEST(zswaps_pool_takes_from_what_swapping_frees) {
    start(0);
    leave(0, 0);
    device_add_disk_swap(&s, GIB, 300 * MIB);
    ck_assert_uint_eq(room_mib(), 300);
    s.swap.zswap_percent = 20;
    ck_assert_uint_eq(room_mib(), 150);

    /* A full pool passes its pages on to the disk. */
    s.memory.zswap = GIB / 5;
    s.memory.zswapped = GIB / 2;
    ck_assert_uint_eq(room_mib(), 300);
}

START_TEST(zram_is_room_by_its_ratio_but_not_by_its_first_pages_or_by_zeroes) {
    start(0);
    leave(0, 0);
    s.memory.swap_total = s.memory.swap_free = s.swap.zram_free = GIB;
    s.swap.zram = (ZramStat){ .original = MIB, .compressed = MIB, .used = 4 * MIB };
    ck_assert_uint_eq(room_mib(), 200);
    s.swap.zram = (ZramStat){ .original = 68 * MIB, .compressed = 16 * MIB, .used = 40 * MIB };
    ck_assert_uint_eq(room_mib(), 300);
    s.swap.zram.compressed = 0;
    ck_assert_uint_eq(room_mib(), 350);
}

START_TEST(swap_is_no_room_for_a_cgroup_that_may_not_use_it) {
    start(0);
    leave(0, 0);
    device_add_disk_swap(&s, GIB, GIB);
    assert_no_kill(after(100000));
    usage.cgroups[0].unswappable = 400 * MIB;
    assert_rule(after(100000), "exhausted", KILL_LOW_AVAILABLE, 0);
}

START_TEST(cache_under_memory_min_is_no_room) {
    start(0);
    leave(0, 100 * MIB);
    assert_no_kill(after(100000));
    usage.guaranteed = 100 * MIB;
    assert_rule(after(100000), "exhausted", KILL_LOW_AVAILABLE, 0);
}

START_TEST(pinned_slab_a_movable_zone_and_cma_are_no_room) {
    start(0);
    leave(0, 2 * MIB);
    s.memory.slab_reclaimable = 400 * MIB;
    assert_no_kill(after(100000));
    s.pinned_slab = 395 * MIB;
    assert_verdict(after(100000), KILL_LOW_AVAILABLE, 0);

    start(0);
    s.marks.has_user_zones = true;
    s.marks.kernel_spare = 3 * MARGIN;
    assert_no_kill(after(100000));
    s.marks.kernel_spare = MARGIN / 4;
    assert_verdict(after(100000), KILL_LOW_AVAILABLE, 0);

    start(0);
    leave(256 * MIB, 2 * MIB);
    s.memory.cma_free = 256 * MIB;
    assert_verdict(after(100000), KILL_LOW_AVAILABLE, 0);
}

START_TEST(a_large_zfs_cache_is_room) {
    start(0);
    leave(0, 2 * MIB);
    ck_assert_int_eq(zfs_arc_parse("9 1 0x01 123 33456 5 6\nname                            type data\n"
                                   "c_min                           4    33554432\n"
                                   "size                            4    637534208\n"
                                   "compressed_size                 4    1024\n",
                                   &s.zfs_cache),
                     0);
    ck_assert_uint_eq(s.zfs_cache, 576 * MIB);
    s.counters.scan_kswapd += 10000;
    assert_no_kill(after(100));
    s.zfs_cache = 0;
    assert_verdict(after(100), KILL_LOW_AVAILABLE, 0);
}

START_TEST(androids_table_needs_a_want_of_cold_pages_and_reaches_no_vital_app) {
    start(IN_USE);
    leave(0, 250 * MIB);
    s.event = LEVEL_CRITICAL;
    for (int i = 0; i < 50; i++)
        assert_no_kill(thrash());

    leave(0, IN_USE + 2 * MARGIN);
    assert_rule(thrash(), "psi", KILL_NOT_RESPONDING, 201);
    policy.settings.strict_order = true;
    assert_rule(thrash(), "psi", KILL_NOT_RESPONDING, 0);
}

START_TEST(little_free_with_much_available_and_swap_full_is_no_shortage) {
    start(10 * MIB);
    s.memory.free = MARK_MIN - PAGE;
    s.memory.inactive_file = 550 * MIB;
    device_add_disk_swap(&s, GIB, GIB / 20);
    s.counters.scan_kswapd += 10000;
    assert_no_kill(after(100));
    ck_assert(!decision.is_short);
}

/* A new trigger can fire for stalls of long ago, and after a resume everything is read back at once. */
START_TEST(a_false_first_event_and_a_spike_after_hours_kill_nobody) {
    for (int predict = 0; predict < 2; predict++) {
        policy = policy_from(predict ? "" : "ro.lmk.predict=false");
        s = device_sample();
        s.counters = (VmStat){ .refaults = 900000, .scan_direct = 900000 };
        s.event = LEVEL_CRITICAL;
        assert_no_kill(decide_on(&policy, &s).verdict);

        s.memory.free = s.marks.high;
        s.counters.refaults += 50000;
        s.counters.scan_direct += 50000;
        s.stall.full.avg10 = 9000;
        s.time += 5 * 3600 * USEC_PER_SEC;
        assert_no_kill(decide_on(&policy, &s).verdict);
        s.event = LEVEL_NONE;
        s.time += 100 * USEC_PER_MSEC;
        assert_no_kill(decide_on(&policy, &s).verdict);
    }
}

START_TEST(nobody_dies_on_an_old_table) {
    start(0);
    allocate(100, 100);
    leave(0, 0);
    decision = policy_decide(&policy, &(PolicySnapshot){ s, &usage, .fresh = false }, &apps);
    ck_assert(decision.verdict.rule == RULE_EXHAUSTED && decision.needs_fresh && !decision.choice.victim);

    leave(400 * MIB, 0);
    assert_no_kill(after(10));
    ck_assert(!decision.choice.victim && !decision.is_short);
}

START_TEST(of_a_share_and_a_size_the_lower_floor_counts) {
    start_with(0, "ro.lmk.min_available_percent=25\nro.lmk.min_available_kb=102400");
    s.memory.available = 100 * MIB;
    assert_no_kill(after(10));
    s.memory.available -= PAGE;
    assert_rule(after(10), "floor", KILL_LOW_MEM_AND_SWAP, 0);
}

/* The hog grows in a cgroup with a limit, while the device has plenty. */
static ShortCgroup *start_in_short_cgroup(uint8_t with_foreground, const char *configuration) {
    start_with(IN_USE, configuration);
    usage.short_cgroups[0] = (ShortCgroup){ .id = 7, .limit = 600 * MIB, .name = "apps.slice" };
    usage.cgroups[foreground->cgroup].within_short = with_foreground;
    usage.cgroups[hog->cgroup].within_short = 1;
    return usage.short_cgroups;
}

static Verdict second_at_the_limit(ShortCgroup *cgroup) {
    hog->anon += 10 * MIB;
    cgroup->limited_at = s.time + USEC_PER_SEC;
    return after(1000);
}

START_TEST(a_cgroup_over_its_pressure_limit_loses_an_app_from_inside) {
    ShortCgroup *cgroup = start_in_short_cgroup(0, "ro.lmk.cgroup_pressure_secs=5");

    foreground->score = 900;
    cgroup->pressure = 6000;
    for (int second = 0; second < 10; second++)
        assert_no_kill(second_at_the_limit(cgroup));

    cgroup->pressure_limit = 5000;
    for (int second = 0; second < 5; second++)
        assert_no_kill(second_at_the_limit(cgroup));
    assert_rule(second_at_the_limit(cgroup), "cgroup-pressure", KILL_MEMORY_HIGH, 0);
    ck_assert_ptr_eq(apps_head(&apps, decision.choice.victim), hog);

    policy_note_kill(&policy, &decision.verdict, &apps, decision.choice.victim, s.time);
    assert_no_kill(second_at_the_limit(cgroup));
    ck_assert_int_eq(decision.pressure, LEVEL_NONE);
}

START_TEST(pressure_away_from_the_limit_costs_nobody) {
    ShortCgroup *cgroup = start_in_short_cgroup(0, "ro.lmk.cgroup_pressure_secs=10");

    cgroup->pressure = 9000;
    assert_no_kill(second_at_the_limit(cgroup));
    for (int second = 0; second < 20; second++)
        assert_no_kill(after(1000));
}

START_TEST(only_harm_inside_a_short_cgroup_counts_for_it) {
    for (uint8_t inside = 0; inside < 2; inside++) {
        ShortCgroup *cgroup = start_in_short_cgroup(inside, "");

        for (int second = 0; second < 3; second++)
            assert_no_kill(second_at_the_limit(cgroup));
        for (int second = 0; second < 3; second++) {
            stall(foreground, 900);
            ck_assert_int_eq(second_at_the_limit(cgroup).rule, inside && second == 2 ? RULE_HARM : RULE_NONE);
        }
    }
    ck_assert_ptr_eq(apps_head(&apps, decision.choice.victim), hog);
    ck_assert_ptr_eq(decision.hurt, foreground);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, of_a_share_and_a_size_the_lower_floor_counts);
    tcase_add_test(tests, a_cgroup_over_its_pressure_limit_loses_an_app_from_inside);
    tcase_add_test(tests, pressure_away_from_the_limit_costs_nobody);
    tcase_add_test(tests, only_harm_inside_a_short_cgroup_counts_for_it);
    tcase_add_test(tests, a_leak_at_any_rate_is_forecast_before_the_working_set_is_evicted);
    tcase_add_test(tests, a_sudden_allocation_that_fits_costs_nothing);
    tcase_add_test(tests, an_idle_mapping_is_cold_cache);
    tcase_add_test(tests, files_that_are_read_and_not_mapped_are_defended_too);
    tcase_add_test(tests, loading_a_file_is_no_reason_to_kill);
    tcase_add_test(tests, harm_needs_a_lost_budget_and_working_sets_that_do_not_fit);
    tcase_add_test(tests, mapped_files_that_were_never_counted_cost_a_vital_app_only_if_the_stall_goes_on);
    tcase_add_test(tests, slow_swap_costs_only_an_app_that_goes_on_growing);
    tcase_add_test(tests, beside_idle_apps_free_swap_is_room_however_little_ram_is_left);
    tcase_add_test(tests, a_standstill_of_five_seconds_is_exhaustion_unless_swap_takes_pages);
    tcase_add_test(tests, where_the_kernel_would_panic_a_reserve_is_kept);
    tcase_add_test(tests, a_reserve_is_kept_against_growth_once_zram_is_at_its_limit);
    tcase_add_test(tests, the_floor_needs_both_memory_and_swap_under_it);
    tcase_add_test(tests, zswaps_pool_takes_from_what_swapping_frees);
    tcase_add_test(tests, zram_is_room_by_its_ratio_but_not_by_its_first_pages_or_by_zeroes);
    tcase_add_test(tests, swap_is_no_room_for_a_cgroup_that_may_not_use_it);
    tcase_add_test(tests, cache_under_memory_min_is_no_room);
    tcase_add_test(tests, pinned_slab_a_movable_zone_and_cma_are_no_room);
    tcase_add_test(tests, a_large_zfs_cache_is_room);
    tcase_add_test(tests, androids_table_needs_a_want_of_cold_pages_and_reaches_no_vital_app);
    tcase_add_test(tests, little_free_with_much_available_and_swap_full_is_no_shortage);
    tcase_add_test(tests, a_false_first_event_and_a_spike_after_hours_kill_nobody);
    tcase_add_test(tests, nobody_dies_on_an_old_table);
}
