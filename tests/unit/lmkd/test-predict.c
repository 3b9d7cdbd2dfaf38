/* Prediction: the working set, what it vetoes, and the looks and background scans that it asks for. */
#include "device.h"

#define IN_USE (80 * MIB)

static Policy policy;
static MemorySample s;

static Verdict after(usec_t milliseconds) {
    s.time += milliseconds * USEC_PER_MSEC;
    return policy_decide(&policy, &s);
}

/* 80 of the 100 MiB of cache are mapped, and this much of that by perceptible apps that are running. */
static void start(uint64_t vital) {
    policy = (Policy){ .settings = settings_from("") };
    s = device_sample();
    s.has_reclaim_event = true;
    s.memory.mapped = IN_USE;
    s.working_set = (WorkingSet){ .vital_file = vital, .busy_file = vital, .mapped = IN_USE };
    assert_no_kill(after(0));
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
        s.counters.scan_kswapd += source == &s.memory.free ? 0 : MIB / PAGE;
        s.time += USEC_PER_SEC / mib_per_second;
        verdict = policy_decide(&policy, &s);
    }
    return verdict;
}

static uint64_t file_cache(void) {
    return s.memory.active_file + s.memory.inactive_file;
}

/* A second in which so many MiB are read, of them so many again, with tasks stalled throughout. */
static Verdict reclaim_for_a_second(uint64_t read, uint64_t again, uint64_t activated) {
    s.counters.scan_direct += read * MIB / PAGE;
    s.counters.read_kib += read * KIB;
    s.counters.refaults += again * MIB / PAGE;
    s.counters.activations += activated * MIB / PAGE;
    s.stall.some.total += USEC_PER_SEC;
    return after(1000);
}

START_TEST(a_leak_at_any_rate_is_met_before_the_working_set) {
    for (uint64_t rate = 1; rate <= 1000; rate *= 10) {
        start(IN_USE);
        assert_verdict(allocate(1000, rate), KILL_WORKING_SET, 201);
        ck_assert_uint_ge(file_cache(), IN_USE);
        ck_assert_uint_le(file_cache() + s.memory.free - MARK_LOW, IN_USE + 3 * MARGIN);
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

START_TEST(loading_a_file_is_no_reason_to_kill_but_thrashing_on_it_is) {
    start(IN_USE);
    while (s.memory.free > MARK_LOW) {
        s.memory.free -= MIB;
        s.memory.inactive_file += MIB;
        s.working_set.vital_file = s.memory.mapped = file_cache();
        assert_no_kill(after(10));
    }
    s.memory.free = MARK_MIN - PAGE;
    assert_no_kill(reclaim_for_a_second(400, 130, 0));
    reclaim_for_a_second(200, 190, 0);

    const Verdict verdict = reclaim_for_a_second(200, 190, 0);
    assert_verdict(verdict, KILL_WORKING_SET, 201);

    /* The rates still cover the time before the kill, so they do not show that it was too little. */
    policy_note_kill(&policy, &verdict, s.time);
    assert_no_kill(after(80));
    assert_verdict(reclaim_for_a_second(200, 190, 0), KILL_WORKING_SET, 201);
}

START_TEST(swap_is_room_while_it_works) {
    start(IN_USE);
    device_add_disk_swap(&s, GIB, GIB);
    assert_no_kill(allocate(430, 100));

    /* All of the cache goes, and still nothing is swapped. */
    assert_verdict(allocate(60, 100), KILL_LOW_AVAILABLE, 0);
}

START_TEST(zram_is_judged_by_its_latest_data) {
    start(0);
    s.memory.swap_total = s.memory.swap_free = s.swap.zram_free = 4 * GIB;
    s.memory.free = MARK_LOW + MARGIN / 2;
    s.memory.active_file = s.memory.inactive_file = 0;
    s.swap.zram = (ZramStat){ .original = 300 * MIB, .compressed = 100 * MIB };
    assert_no_kill(after(100000));
    s.swap.zram = (ZramStat){ .original = 310 * MIB, .compressed = 110 * MIB };
    assert_verdict(after(100000), KILL_LOW_AVAILABLE, 0);
}

START_TEST(zswaps_pool_takes_from_what_swapping_frees) {
    const Settings settings = settings_from("");

    s = device_sample();
    device_add_disk_swap(&s, GIB, 300 * MIB);
    ck_assert_uint_eq(metrics_compute(&settings, &s).swap_gain, 300 * MIB);
    s.swap.zswap_percent = 20;
    ck_assert_uint_eq(metrics_compute(&settings, &s).swap_gain, 150 * MIB);

    /* A full pool passes its pages on to the disk. */
    s.memory.zswap = GIB / 5;
    s.memory.zswapped = GIB / 2;
    ck_assert_uint_eq(metrics_compute(&settings, &s).swap_gain, 300 * MIB);
}

START_TEST(the_first_pages_in_zram_do_not_make_it_look_useless) {
    start(0);
    s.memory.swap_total = s.memory.swap_free = s.swap.zram_free = GIB;
    s.memory.free = MARK_LOW + MARGIN / 2;
    s.memory.active_file = s.memory.inactive_file = 0;
    for (uint64_t stored = MIB; stored <= 12 * MIB; stored += MIB) {
        s.swap.zram =
            (ZramStat){ .original = stored, .compressed = stored / 3, .used = stored / 3 + 3 * MIB };
        assert_no_kill(after(100000));
    }
}

START_TEST(a_stream_through_the_cache_is_no_shortage) {
    start(10 * MIB);
    s.memory.inactive_file = 200 * MIB;
    s.memory.free = MARK_MIN - PAGE;
    s.event = LEVEL_CRITICAL;
    for (int i = 0; i < 5; i++)
        assert_no_kill(reclaim_for_a_second(400, 400, 0));

    /* Unless the kernel finds that the same data would stay in a somewhat larger cache. */
    reclaim_for_a_second(400, 400, 400);
    assert_verdict(reclaim_for_a_second(400, 400, 400), KILL_NOT_RESPONDING, 201);
    policy.settings.strict_order = true;
    assert_verdict(reclaim_for_a_second(400, 400, 400), KILL_NOT_RESPONDING, 0);
}

START_TEST(little_free_with_much_available_and_swap_full_is_no_shortage) {
    start(10 * MIB);
    s.memory.free = MARK_MIN - PAGE;
    s.memory.inactive_file = 550 * MIB;
    device_add_disk_swap(&s, GIB, GIB / 20);
    s.counters.scan_kswapd += 10000;
    assert_no_kill(after(100));
}

START_TEST(a_large_zfs_cache_is_room) {
    start(0);
    s.memory.free = MARK_MIN - PAGE;
    s.memory.active_file = s.memory.inactive_file = MIB;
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

/* A new trigger can fire for stalls of long ago, and after a resume everything is read back at once. */
START_TEST(a_false_first_event_and_a_spike_after_hours_kill_nobody) {
    for (int predict = 0; predict < 2; predict++) {
        policy = (Policy){ .settings = settings_from(predict ? "" : "ro.lmk.predict=false") };
        s = device_sample();
        s.counters = (VmStat){ .refaults = 900000, .scan_direct = 900000 };
        s.event = LEVEL_CRITICAL;
        assert_no_kill(after(0));

        s.memory.free = s.marks.high;
        s.counters.refaults += 50000;
        s.counters.scan_direct += 50000;
        s.stall.full.avg10 = 9000;
        assert_no_kill(after(UINT64_C(5) * 3600 * 1000));
        s.event = LEVEL_NONE;
        assert_no_kill(after(100));
    }
}

START_TEST(a_calm_device_is_hardly_looked_at) {
    start(IN_USE);
    allocate(300, 100);
    ck_assert_uint_lt(policy.next_look - s.time, 200 * USEC_PER_MSEC);
    after(3000);
    ck_assert_uint_eq(policy.next_look - s.time, USEC_PER_SEC);
    ck_assert(!policy.forecast.wants_scan);

    s.has_reclaim_event = false;
    after(1000);
    ck_assert_uint_lt(policy.next_look - s.time, 200 * USEC_PER_MSEC);
}

START_TEST(the_foreground_follows_free_memory_with_hysteresis) {
    start(IN_USE);
    ck_assert(!policy.forecast.protecting);
    s.memory.free = 300 * MIB;
    after(10);
    ck_assert(policy.forecast.protecting && policy.forecast.wants_scan);
    s.memory.free = 500 * MIB;
    after(10);
    ck_assert(policy.forecast.protecting);
    s.memory.free = 520 * MIB;
    after(10);
    ck_assert(!policy.forecast.protecting && policy.forecast.wants_scan);
}

/* A tenth of a second in which the kernel keeps so many MiB, and evicts and reads back a few more. */
static Verdict scan_and_keep(uint64_t mib) {
    s.counters.scan_direct += (mib + 4) * MIB / PAGE;
    s.counters.steal_direct += 4 * MIB / PAGE;
    s.counters.refaults += 4 * MIB / PAGE;
    return after(100);
}

static void leave_only_the_working_set(void) {
    start(IN_USE);
    s.memory.free = MARK_LOW;
    s.memory.active_file = s.memory.inactive_file = IN_USE / 2;
    ck_assert(!scan_and_keep(0).harm);
}

START_TEST(refaults_are_thrashing_once_pages_have_been_kept_twice) {
    leave_only_the_working_set();
    ck_assert(!scan_and_keep(IN_USE / MIB).harm);
    ck_assert(!scan_and_keep(IN_USE / MIB / 4).harm);

    const Verdict verdict = scan_and_keep(IN_USE / MIB / 4);
    ck_assert(verdict.harm && verdict.min_score > 200);

    policy_note_kill(&policy, &verdict, s.time);
    for (int i = 0; i < 9; i++)
        ck_assert(!scan_and_keep(IN_USE / MIB).harm);
    ck_assert(scan_and_keep(IN_USE / MIB).harm);
}

START_TEST(refaults_are_thrashing_at_once_if_the_cache_was_seen_to_be_in_use) {
    leave_only_the_working_set();
    s.working_set.vital_hot = IN_USE / 2;
    ck_assert(!scan_and_keep(0).harm);
    s.working_set.vital_hot = IN_USE - MARGIN / 2;
    ck_assert(scan_and_keep(0).harm);
    device_add_disk_swap(&s, GIB, GIB);
    ck_assert(!scan_and_keep(0).harm);
}

START_TEST(files_that_are_read_and_not_mapped_are_defended_too) {
    start(0);
    s.memory.mapped = s.working_set.mapped = 0;
    s.working_set.vital_read = IN_USE;
    assert_verdict(allocate(1000, 25), KILL_WORKING_SET, 201);
    ck_assert_uint_ge(file_cache(), IN_USE);
}

START_TEST(a_disk_that_keeps_tasks_waiting_is_no_room_for_long) {
    start(IN_USE);
    device_add_disk_swap(&s, GIB, GIB);
    s.memory.free = MARK_LOW;
    s.memory.inactive_file -= MARGIN;

    for (int tenths = 0; tenths < 40; tenths++) {
        s.memory.swap_free = s.swap.disk_free -= 3 * MIB;
        s.counters.scan_direct += MIB / PAGE;
        s.stall.some.total += 90 * USEC_PER_MSEC;

        const Verdict verdict = after(100);
        if (tenths < 20)
            assert_no_kill(verdict);
        if (tenths > 30)
            ck_assert(verdict.harm == HARM_SLOW_SWAP && verdict.min_score == 201);
    }
    s.memory.free = 300 * MIB;
    assert_no_kill(after(10));
}

START_TEST(pinned_slab_and_a_movable_zone_are_no_room) {
    start(0);
    s.memory.free = MARK_LOW;
    s.memory.active_file = s.memory.inactive_file = MIB;
    s.memory.slab_reclaimable = 400 * MIB;
    assert_no_kill(after(100000));
    s.pinned_slab = 395 * MIB;
    assert_verdict(after(100000), KILL_LOW_AVAILABLE, 0);

    start(0);
    s.marks.has_user_zones = true;
    s.marks.kernel_spare = 3 * MARGIN;
    assert_no_kill(after(100000));
    s.marks.kernel_spare = MARGIN / 2;
    assert_verdict(after(100000), KILL_LOW_AVAILABLE, 0);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_leak_at_any_rate_is_met_before_the_working_set);
    tcase_add_test(tests, a_sudden_allocation_that_fits_costs_nothing);
    tcase_add_test(tests, an_idle_mapping_is_cold_cache);
    tcase_add_test(tests, loading_a_file_is_no_reason_to_kill_but_thrashing_on_it_is);
    tcase_add_test(tests, swap_is_room_while_it_works);
    tcase_add_test(tests, zram_is_judged_by_its_latest_data);
    tcase_add_test(tests, zswaps_pool_takes_from_what_swapping_frees);
    tcase_add_test(tests, the_first_pages_in_zram_do_not_make_it_look_useless);
    tcase_add_test(tests, a_stream_through_the_cache_is_no_shortage);
    tcase_add_test(tests, little_free_with_much_available_and_swap_full_is_no_shortage);
    tcase_add_test(tests, a_large_zfs_cache_is_room);
    tcase_add_test(tests, a_false_first_event_and_a_spike_after_hours_kill_nobody);
    tcase_add_test(tests, a_calm_device_is_hardly_looked_at);
    tcase_add_test(tests, the_foreground_follows_free_memory_with_hysteresis);
    tcase_add_test(tests, refaults_are_thrashing_once_pages_have_been_kept_twice);
    tcase_add_test(tests, refaults_are_thrashing_at_once_if_the_cache_was_seen_to_be_in_use);
    tcase_add_test(tests, files_that_are_read_and_not_mapped_are_defended_too);
    tcase_add_test(tests, a_disk_that_keeps_tasks_waiting_is_no_room_for_long);
    tcase_add_test(tests, pinned_slab_and_a_movable_zone_are_no_room);
}
