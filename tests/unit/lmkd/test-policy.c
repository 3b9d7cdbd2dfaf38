/* The policy as a whole: the evidence for a shortage, and when to look again. */
#include "device.h"
#include "exchange/dying.h"

static Policy policy;
static MemorySample s;
static Decision decision;

static Verdict after(usec_t milliseconds) {
    s.time += milliseconds * USEC_PER_MSEC;
    decision = decide_on(&policy, &s);
    return decision.verdict;
}

static void start(const char *text) {
    policy = policy_from(text);
    s = device_sample();
    assert_no_kill(after(0));
}

/* No cache, and this much free over the low watermark. */
static void leave(uint64_t bytes) {
    s.memory.active_file = s.memory.inactive_file = 0;
    s.memory.free = MARK_LOW + bytes;
}

START_TEST(the_margin_scales_with_the_device) {
    ck_assert_uint_eq(memory_margin(256 * MIB), 8 * MIB);
    ck_assert_uint_eq(memory_margin(GIB), MARGIN);
    ck_assert_uint_eq(memory_margin(16 * GIB), 64 * MIB);
}

START_TEST(running_out_needs_no_stall) {
    start("");
    leave(2 * MARGIN);
    after(100000000);
    assert_no_kill(after(100000000)); /* once the fall no longer counts as growth */
    leave(2 * MARGIN - PAGE);
    assert_rule(after(100000000), "forecast", KILL_LOW_AVAILABLE, 201);
    leave(MARGIN / 2);
    assert_rule(after(100000000), "forecast", KILL_LOW_AVAILABLE, 201);
    leave(MARGIN / 2 - PAGE);
    assert_rule(after(100000000), "exhausted", KILL_LOW_AVAILABLE, 0);

    s.dying = 2 * MARGIN;
    assert_no_kill(after(100000000));

    start("ro.lmk.predict=false");
    leave(0);
    assert_no_kill(after(100));
}

START_TEST(swap_counts_as_far_as_it_frees_ram) {
    start("");
    leave(0);
    device_add_disk_swap(&s, GIB, GIB);
    assert_no_kill(after(100000));

    s.swap = (SwapInfo){ .zram_free = GIB, .zram = { .original = 300 * MIB, .compressed = 100 * MIB } };
    assert_no_kill(after(100000));

    /* That the next pages will not compress either is an estimate. */
    s.swap.zram.compressed = 300 * MIB;
    assert_rule(after(100000), "forecast", KILL_LOW_AVAILABLE, 201);
}

START_TEST(a_throttled_cgroup_is_no_shortage) {
    start("ro.lmk.predict=false");
    s.event = LEVEL_CRITICAL;
    s.counters.refaults += 50000;
    s.counters.refill += 50000;
    assert_no_kill(after(500));

    /* Nor is it one while the cache happens to be full, and kswapd trims a little. */
    s.memory.free = s.marks.high;
    s.counters.refaults += 50000;
    s.counters.scan_kswapd += 5000;
    assert_no_kill(after(500));

    s.counters.refaults += 50000;
    s.counters.scan_kswapd += 200000;
    assert_rule(after(500), "psi", KILL_NOT_RESPONDING, 0);
}

START_TEST(without_prediction_only_events_start_a_poll) {
    start("ro.lmk.predict=false");
    ck_assert_uint_eq(decision.next_look, USEC_INFINITY);

    s.event = LEVEL_MEDIUM;
    after(10);
    ck_assert_uint_eq(decision.next_look - s.time, 100 * USEC_PER_MSEC);

    s.event = LEVEL_NONE;
    device_add_disk_swap(&s, GIB, MIB);
    after(999);
    ck_assert_uint_eq(decision.next_look - s.time, 10 * USEC_PER_MSEC);
    after(1);
    ck_assert_uint_eq(decision.next_look, USEC_INFINITY);
}

START_TEST(looks_come_sooner_as_memory_goes) {
    start("");
    usec_t resting = decision.next_look - s.time;

    s.memory.free -= 300 * MIB;
    after(100);
    ck_assert_uint_lt(decision.next_look - s.time, resting / 4);

    s.memory.free -= 90 * MIB;
    s.memory.active_file = s.memory.inactive_file = 20 * MIB;
    after(10);
    ck_assert_uint_eq(decision.next_look - s.time, 10 * USEC_PER_MSEC);
}

START_TEST(a_slow_cpu_looks_less_often_while_nothing_grows) {
    start("");
    leave(3 * MARGIN);
    after(100000);
    after(100000);
    ck_assert_uint_lt(decision.next_look - s.time, 60 * USEC_PER_MSEC);
    s.cost = 3 * USEC_PER_MSEC;
    after(10);
    ck_assert_uint_eq(decision.next_look - s.time, 90 * USEC_PER_MSEC);
}

START_TEST(scans_follow_each_other_after_a_calm_and_then_take_a_thirtieth_of_the_time) {
    usec_t now = 100 * USEC_PER_SEC, until = 0, cost = 20 * USEC_PER_MSEC;

    for (int scans = 1; scans <= 25; scans++)
        ck_assert_uint_le(until = schedule_rest(params_under_test(), until, now, cost), now);
    ck_assert_uint_eq(schedule_rest(params_under_test(), until, now, cost), now + 30 * cost);
    ck_assert_uint_eq(schedule_rest(params_under_test(), now, now, USEC_PER_SEC), now + 30 * USEC_PER_SEC);
}

START_TEST(a_calm_device_is_hardly_looked_at) {
    start("");
    s.has_reclaim_event = true;
    s.memory.free -= 100 * MIB;
    after(100);
    ck_assert_uint_le(decision.next_look - s.time, 200 * USEC_PER_MSEC);
    after(3000);
    ck_assert_uint_eq(decision.next_look - s.time, 2 * USEC_PER_SEC);
    ck_assert(!decision.wants_scan);

    s.has_reclaim_event = false;
    after(1000);
    ck_assert_uint_lt(decision.next_look - s.time, 600 * USEC_PER_MSEC);
}

START_TEST(protection_follows_free_memory_with_hysteresis) {
    start("");
    ck_assert(!decision.protecting);
    s.memory.free = 300 * MIB;
    after(10);
    ck_assert(decision.protecting && decision.wants_scan);
    s.memory.free = 500 * MIB;
    after(10);
    ck_assert(decision.protecting);
    s.memory.free = 520 * MIB;
    after(10);
    ck_assert(!decision.protecting && decision.wants_scan);
}

static Level level_at(PressureLevel *p, usec_t now, uint64_t headroom) {
    const Margins margins = params_margins(params_under_test(), GIB);

    pressure_level_update(p, params_under_test(), &margins, now, headroom, LEVEL_NONE);
    return p->level;
}

START_TEST(pressure_rises_at_once_and_falls_late) {
    PressureLevel p = { 0 };

    ck_assert_int_eq(level_at(&p, 1, 5 * MARGIN), LEVEL_NONE);
    ck_assert_int_eq(level_at(&p, 2, 3 * MARGIN - 1), LEVEL_MEDIUM);
    ck_assert_int_eq(level_at(&p, 10 * USEC_PER_SEC, 3 * MARGIN + 1), LEVEL_MEDIUM);
    ck_assert_int_eq(level_at(&p, 11 * USEC_PER_SEC, GIB), LEVEL_MEDIUM);
    ck_assert_int_eq(level_at(&p, 12 * USEC_PER_SEC, GIB), LEVEL_NONE);
}

START_TEST(the_last_victim_is_waited_for_until_the_kill_timeout) {
    const DyingSummary dying = { .last_kill = USEC_PER_SEC, .deadline = 4 * USEC_PER_SEC };

    start("");
    ck_assert_uint_eq(dying_wait_until(&(DyingSummary){ .deadline = USEC_INFINITY }, &policy.settings), 0);
    ck_assert_uint_eq(dying_wait_until(&dying, &policy.settings), 1100 * USEC_PER_MSEC);
    start("ro.lmk.kill_timeout_ms=500");
    ck_assert_uint_eq(dying_wait_until(&dying, &policy.settings), 1500 * USEC_PER_MSEC);
    start("ro.lmk.kill_timeout_ms=0");
    ck_assert_uint_eq(dying_wait_until(&dying, &policy.settings), dying.deadline);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, the_margin_scales_with_the_device);
    tcase_add_test(tests, running_out_needs_no_stall);
    tcase_add_test(tests, swap_counts_as_far_as_it_frees_ram);
    tcase_add_test(tests, a_throttled_cgroup_is_no_shortage);
    tcase_add_test(tests, without_prediction_only_events_start_a_poll);
    tcase_add_test(tests, looks_come_sooner_as_memory_goes);
    tcase_add_test(tests, a_slow_cpu_looks_less_often_while_nothing_grows);
    tcase_add_test(tests, scans_follow_each_other_after_a_calm_and_then_take_a_thirtieth_of_the_time);
    tcase_add_test(tests, a_calm_device_is_hardly_looked_at);
    tcase_add_test(tests, protection_follows_free_memory_with_hysteresis);
    tcase_add_test(tests, pressure_rises_at_once_and_falls_late);
    tcase_add_test(tests, the_last_victim_is_waited_for_until_the_kill_timeout);
}
