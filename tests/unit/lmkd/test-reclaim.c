#include "monitor/tracer-map.h"
#include "protect/memory-low.h"
#include "unit.h"

static TracerMap map;

static void begin(pid_t tid, usec_t time) {
    map.direct[tid % TRACER_THREADS] = time / TRACER_TICK_USEC << TRACER_TID_BITS | (uint64_t) tid;
}

static bool if_even(pid_t tid) {
    return tid % 2 == 0;
}

static bool ends_meanwhile(pid_t tid) {
    map.direct[tid % TRACER_THREADS] = 0;
    return true;
}

START_TEST(a_quiet_map_shows_nothing) {
    ReclaimTrace trace = tracer_map_read(&map, if_even);

    ck_assert(trace.available && !trace.kswapd);
    ck_assert_uint_eq(trace.direct_since, 0);
    map.kswapd[3] = 1;
    ck_assert(tracer_map_read(&map, if_even).kswapd);
}

START_TEST(the_longest_reclaim_counts) {
    const usec_t year = USEC_PER_SEC * 3600 * 24 * 365;

    begin(10, 10 * year + 900);
    begin(4194302, 10 * year + 300);
    ck_assert_uint_eq(tracer_map_read(&map, if_even).direct_since, 10 * year + 300);
}

START_TEST(a_missed_end_is_not_believed_and_frees_its_slot) {
    begin(11, USEC_PER_SEC);
    begin(12, 2 * USEC_PER_SEC);
    ck_assert_uint_eq(tracer_map_read(&map, if_even).direct_since, 2 * USEC_PER_SEC);
    ck_assert_uint_eq(map.direct[11], 0);
}

START_TEST(a_reclaim_that_ends_during_the_look_does_not_count) {
    begin(12, USEC_PER_SEC);
    ck_assert_uint_eq(tracer_map_read(&map, ends_meanwhile).direct_since, 0);
}

START_TEST(soft_limits_are_androids_at_each_edge) {
    static const struct {
        int low, high;
        unsigned mib;
    } bands[] = {
        { -1000, -1, 512 }, { 0, 99, 160 },  { 100, 199, 80 }, { 200, 299, 64 },
        { 300, 399, 8 },    { 400, 599, 0 }, { 600, 699, 8 },  { 700, 1000, 0 },
    };

    for (size_t i = 0; i < ELEMENTSOF(bands); i++) {
        ck_assert_uint_eq(memory_low_for_score(bands[i].low), bands[i].mib * MIB);
        ck_assert_uint_eq(memory_low_for_score(bands[i].high), bands[i].mib * MIB);
    }
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_quiet_map_shows_nothing);
    tcase_add_test(tests, the_longest_reclaim_counts);
    tcase_add_test(tests, a_missed_end_is_not_believed_and_frees_its_slot);
    tcase_add_test(tests, a_reclaim_that_ends_during_the_look_does_not_count);
    tcase_add_test(tests, soft_limits_are_androids_at_each_edge);
}
