/* Each of Android's rules on both sides of its boundary, and the score that it reaches down to. */
#include "device.h"

#define CACHE_PAGES (100 * MIB / PAGE)

static Settings settings;
static PsiTable table;
static MemorySample s;
static bool shortage;

static Verdict decide(void) {
    const Metrics metrics = metrics_of(&settings, &s);

    return psi_table_decide(&table, &settings, &s, &metrics,
                            (Evidence){ .stalls = shortage, .watermarks = true });
}

static void start(const char *text) {
    settings = settings_from(text);
    table = (PsiTable){ 0 };
    s = device_sample();
    shortage = true;
    assert_no_kill(decide());
}

static Verdict in_kswapd(void) {
    s.time += 10 * USEC_PER_MSEC;
    s.counters.scan_kswapd++;
    return decide();
}

static Verdict in_direct_reclaim(void) {
    s.counters.scan_direct++;
    return in_kswapd();
}

static void thrash(uint64_t percent) {
    s.counters.refaults = table.thrashing.base_refaults + howmany(percent * (CACHE_PAGES + 1), 100);
}

START_TEST(pressure_after_kill) {
    start("ro.lmk.pressure_after_kill_min_score=300");
    psi_table_note_kill(&table, &settings, KILL_LOW_MEM);
    s.memory.free = MARK_MIN;
    assert_verdict(in_kswapd(), KILL_LOW_MEM, 701);

    psi_table_note_kill(&table, &settings, KILL_LOW_MEM);
    s.memory.free = MARK_MIN - PAGE;
    Verdict verdict = in_kswapd();
    assert_verdict(verdict, KILL_PRESSURE_AFTER_KILL, 300);
    ck_assert_str_eq(verdict.text, "min watermark is breached even after kill");
    assert_verdict(in_kswapd(), KILL_LOW_MEM, 701); /* only the first pass is "after" */

    start("");
    psi_table_note_kill(&table, &settings, KILL_LOW_MEM);
    s.memory.free = 0;
    assert_verdict(in_kswapd(), KILL_PRESSURE_AFTER_KILL, 0);
}

START_TEST(not_responding) {
    start("");
    s.event = LEVEL_MEDIUM;
    assert_no_kill(in_kswapd());
    s.event = LEVEL_CRITICAL;
    assert_no_kill(decide()); /* neither reclaim nor refaults */
    Verdict verdict = in_kswapd();
    assert_verdict(verdict, KILL_NOT_RESPONDING, 0);
    ck_assert_str_eq(verdict.text, "device is not responding");

    s.event = LEVEL_MEDIUM;
    s.memory.free = 0;
    assert_no_kill(in_kswapd()); /* a lesser event, until a poll */
    s.event = LEVEL_NONE;
    assert_verdict(in_kswapd(), KILL_LOW_MEM, 701);
}

START_TEST(low_swap_and_thrashing) {
    start("");
    device_add_disk_swap(&s, 100 * MIB, 10 * MIB);
    thrash(101);
    assert_no_kill(in_kswapd());

    device_add_disk_swap(&s, 100 * MIB, 10 * MIB - PAGE);
    thrash(100);
    assert_no_kill(in_kswapd());
    thrash(101);
    Verdict verdict = in_kswapd();
    assert_verdict(verdict, KILL_LOW_SWAP_AND_THRASHING, 201);
    ck_assert_str_eq(verdict.text, "device is low on swap (10236kB < 10240kB) and thrashing (101%)");

    thrash(299);
    assert_verdict(in_kswapd(), KILL_LOW_SWAP_AND_THRASHING, 201);
    thrash(300);
    assert_verdict(in_kswapd(), KILL_LOW_SWAP_AND_THRASHING, 0);
    thrash(101);
    s.memory.free = MARK_MIN - PAGE;
    assert_verdict(in_kswapd(), KILL_LOW_SWAP_AND_THRASHING, 0);
}

START_TEST(low_memory_and_swap) {
    start("");
    device_add_disk_swap(&s, 100 * MIB, 5 * MIB);
    s.memory.free = MARK_LOW;
    assert_no_kill(in_kswapd());
    s.memory.free -= PAGE;
    Verdict verdict = in_kswapd();
    assert_verdict(verdict, KILL_LOW_MEM_AND_SWAP, 201);
    ck_assert_str_eq(verdict.text, "low watermark is breached and swap is low (5120kB < 10240kB)");
    s.memory.free = MARK_MIN - PAGE;
    assert_verdict(in_kswapd(), KILL_LOW_MEM_AND_SWAP, 0);

    settings = settings_from("ro.lmk.swap_free_low_percentage=5");
    assert_verdict(in_kswapd(), KILL_LOW_MEM, 701);
}

START_TEST(swap_utilization) {
    start("ro.lmk.swap_util_max=50");
    s.memory.free = MARK_LOW - PAGE;
    device_add_disk_swap(&s, 1000 * MIB, 600 * MIB); /* as much swapped as resident */
    assert_verdict(in_kswapd(), KILL_LOW_MEM, 701);
    device_add_disk_swap(&s, 1000 * MIB, 580 * MIB);
    Verdict verdict = in_kswapd();
    assert_verdict(verdict, KILL_LOW_MEM_AND_SWAP_UTIL, 0);
    ck_assert_str_eq(verdict.text, "low watermark is breached and swap utilization is high (51% > 50%)");
    s.memory.free = MARK_LOW;
    assert_no_kill(in_kswapd());
}

START_TEST(low_memory_and_thrashing) {
    start("ro.lmk.thrashing_limit=30\nro.lmk.thrashing_limit_critical=60");
    s.memory.free = MARK_MIN - PAGE;
    thrash(30);
    assert_verdict(in_kswapd(), KILL_LOW_MEM, 701);
    thrash(31);
    Verdict verdict = in_kswapd();
    assert_verdict(verdict, KILL_LOW_MEM_AND_THRASHING, 201);
    ck_assert_str_eq(verdict.text, "min watermark is breached and thrashing (31%)");
    thrash(60);
    assert_verdict(in_kswapd(), KILL_LOW_MEM_AND_THRASHING, 0);
}

START_TEST(direct_reclaim_and_thrashing) {
    start("");
    thrash(100);
    assert_no_kill(in_direct_reclaim());
    thrash(101);
    assert_no_kill(in_kswapd());
    Verdict verdict = in_direct_reclaim();
    assert_verdict(verdict, KILL_DIRECT_RECL_AND_THRASHING, 201);
    ck_assert_str_eq(verdict.text, "device is in direct reclaim and thrashing (101%)");
    thrash(300);
    assert_verdict(in_direct_reclaim(), KILL_DIRECT_RECL_AND_THRASHING, 0);
}

START_TEST(stuck_in_direct_reclaim) {
    start("ro.lmk.direct_reclaim_threshold_ms=50");
    s.trace = (ReclaimTrace){ .available = true, .direct_since = s.time };
    s.time += 50 * USEC_PER_MSEC;
    assert_no_kill(decide());
    s.time += USEC_PER_MSEC;
    Verdict verdict = decide();
    assert_verdict(verdict, KILL_DIRECT_RECL_STUCK, 0);
    ck_assert_str_eq(verdict.text, "device is stuck in direct reclaim (51ms > 50ms)");

    settings = settings_from("");
    assert_no_kill(decide());
}

START_TEST(low_filecache_after_thrashing) {
    start("ro.lmk.filecache_min_kb=102404");
    assert_no_kill(in_kswapd()); /* small, but there was no thrashing */
    thrash(101);
    assert_verdict(in_direct_reclaim(), KILL_DIRECT_RECL_AND_THRASHING, 201);
    psi_table_note_kill(&table, &settings, KILL_DIRECT_RECL_AND_THRASHING);

    Verdict verdict = in_kswapd();
    assert_verdict(verdict, KILL_LOW_FILECACHE_AFTER_THRASHING, 201);
    ck_assert_str_eq(verdict.text, "filecache is low (102400kB < 102404kB) after thrashing");
    s.memory.active_file += PAGE;
    assert_no_kill(in_kswapd());
    s.memory.active_file -= PAGE;
    assert_no_kill(in_kswapd()); /* having recovered once, it is no longer watched */
}

START_TEST(low_memory) {
    start("ro.lmk.lowmem_min_oom_score=850");
    s.memory.free = MARK_LOW;
    assert_no_kill(in_kswapd());
    s.memory.cma_free = PAGE;
    Verdict verdict = in_kswapd();
    assert_verdict(verdict, KILL_LOW_MEM, 850);
    ck_assert_str_eq(verdict.text, "low watermark is breached");
    s.dying = PAGE;
    assert_no_kill(in_kswapd());
}

START_TEST(a_long_stall_lifts_every_floor) {
    start("ro.lmk.stall_limit_critical=40");
    s.memory.free = MARK_LOW;
    s.stall.full.avg10 = 4001;
    assert_no_kill(in_kswapd()); /* it is no reason of its own */
    s.memory.free -= PAGE;
    assert_verdict(in_kswapd(), KILL_LOW_MEM, 0);
    s.stall.full.avg10 = 4000;
    assert_verdict(in_kswapd(), KILL_LOW_MEM, 701);
}

START_TEST(the_thrashing_limit_decays_until_the_window_ends) {
    start("ro.lmk.thrashing_limit_decay=50");
    psi_table_note_kill(&table, &settings, KILL_DIRECT_RECL_AND_THRASHING);
    assert_no_kill(in_kswapd());
    thrash(51);
    assert_verdict(in_direct_reclaim(), KILL_DIRECT_RECL_AND_THRASHING, 201);
    s.time += USEC_PER_SEC;
    assert_no_kill(in_direct_reclaim());
    ck_assert_int_eq(table.thrashing.limit, 100);
}

START_TEST(thrashing_carries_over_and_fades) {
    static const struct {
        uint64_t percent, seconds;
        int64_t carried;
    } cases[] = { { 80, 1, 40 }, { 120, 1, 120 }, { 120, 2, 30 }, { 120, 100000, 0 } };

    for (size_t i = 0; i < ELEMENTSOF(cases); i++) {
        start("");
        thrash(cases[i].percent);
        s.time += cases[i].seconds * USEC_PER_SEC;
        in_kswapd();
        ck_assert_int_eq(table.thrashing.now, cases[i].carried);
    }
}

START_TEST(stall_and_refaults_need_a_global_shortage) {
    start("ro.lmk.stall_limit_critical=10");
    shortage = false;
    s.event = LEVEL_CRITICAL;
    s.stall.full.avg10 = 6100;
    thrash(500);
    assert_no_kill(in_direct_reclaim());
    s.memory.free = MARK_LOW - PAGE;
    assert_verdict(in_direct_reclaim(), KILL_LOW_MEM, 701);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, pressure_after_kill);
    tcase_add_test(tests, not_responding);
    tcase_add_test(tests, low_swap_and_thrashing);
    tcase_add_test(tests, low_memory_and_swap);
    tcase_add_test(tests, swap_utilization);
    tcase_add_test(tests, low_memory_and_thrashing);
    tcase_add_test(tests, direct_reclaim_and_thrashing);
    tcase_add_test(tests, stuck_in_direct_reclaim);
    tcase_add_test(tests, low_filecache_after_thrashing);
    tcase_add_test(tests, low_memory);
    tcase_add_test(tests, a_long_stall_lifts_every_floor);
    tcase_add_test(tests, the_thrashing_limit_decays_until_the_window_ends);
    tcase_add_test(tests, thrashing_carries_over_and_fades);
    tcase_add_test(tests, stall_and_refaults_need_a_global_shortage);
}
