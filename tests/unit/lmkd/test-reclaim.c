#include "monitor/tracer-map.h"
#include "protect/memory-low.h"
#include "unit.h"

static TracerBoard board;

static void begin(pid_t tid, usec_t time) {
    board.direct[tid % BOARD_THREADS] = time / BOARD_TICK_USEC << BOARD_TID_BITS | (uint64_t) tid;
}

static bool if_even(pid_t tid) {
    return tid % 2 == 0;
}

static bool ends_meanwhile(pid_t tid) {
    board.direct[tid % BOARD_THREADS] = 0;
    return true;
}

START_TEST(a_quiet_board_shows_nothing) {
    ReclaimTrace trace = tracer_board_read(&board, if_even);

    ck_assert(trace.available && !trace.kswapd);
    ck_assert_uint_eq(trace.direct_since, 0);
    board.kswapd[3] = 1;
    ck_assert(tracer_board_read(&board, if_even).kswapd);
}

START_TEST(the_longest_reclaim_counts) {
    const usec_t year = USEC_PER_SEC * 3600 * 24 * 365;

    begin(10, 10 * year + 900);
    begin(4194302, 10 * year + 300);
    ck_assert_uint_eq(tracer_board_read(&board, if_even).direct_since, 10 * year + 300);
}

START_TEST(a_missed_end_is_not_believed_and_frees_its_slot) {
    begin(11, USEC_PER_SEC);
    begin(12, 2 * USEC_PER_SEC);
    ck_assert_uint_eq(tracer_board_read(&board, if_even).direct_since, 2 * USEC_PER_SEC);
    ck_assert_uint_eq(board.direct[11], 0);
}

START_TEST(a_reclaim_that_ends_during_the_look_does_not_count) {
    begin(12, USEC_PER_SEC);
    ck_assert_uint_eq(tracer_board_read(&board, ends_meanwhile).direct_since, 0);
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
        ck_assert_uint_eq(soft_limit_for_score(bands[i].low), bands[i].mib * MIB);
        ck_assert_uint_eq(soft_limit_for_score(bands[i].high), bands[i].mib * MIB);
    }
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_quiet_board_shows_nothing);
    tcase_add_test(tests, the_longest_reclaim_counts);
    tcase_add_test(tests, a_missed_end_is_not_believed_and_frees_its_slot);
    tcase_add_test(tests, a_reclaim_that_ends_during_the_look_does_not_count);
    tcase_add_test(tests, soft_limits_are_androids_at_each_edge);
}
