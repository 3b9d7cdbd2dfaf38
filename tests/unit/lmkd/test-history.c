#include "state/history.h"
#include "unit.h"

static History history;
static int pids[HISTORY_MAX + 1], n_seen, amended;

static void add(pid_t pid, int score) {
    _cleanup_(record_done) Record kill = { 0 };

    record_set_u32(&kill, "pid", (uint32_t) pid);
    record_set_i32(&kill, "score", score);
    history_add(&history, &kill);
}

static void collect(const char *key, const Record *record, void *userdata) {
    pids[n_seen++] = record_get_i32(record, "pid");
    if (record_find(record, "exit_usec"))
        amended = record_get_i32(record, "pid");
}

START_TEST(counts_follow_androids_ranges) {
    ck_assert_int_eq(history_init(&history), 0);
    add(1, -1000);
    add(2, 900);
    add(3, 900);
    add(4, 1000);
    ck_assert_uint_eq(history_count(&history, 900, 900), 2);
    ck_assert_uint_eq(history_count(&history, 901, INT32_MAX), 1);
    ck_assert_uint_eq(history_count(&history, INT32_MIN, 899), 1);
    ck_assert_uint_eq(history_count(&history, 1001, 1001), 4);
    ck_assert_uint_eq(history_count(&history, 1001, 0), 0);
}

START_TEST(is_bounded_ordered_and_outlasts_a_restart) {
    _cleanup_(record_done) Record addition = { 0 };

    ck_assert_int_eq(history_init(&history), 0);
    for (pid_t pid = 1; pid <= 1000; pid++)
        add(pid, 900);
    record_set_u64(&addition, "exit_usec", 5);
    history_amend(&history, 990, &addition);
    history_done(&history);

    history = (History){ 0 };
    ck_assert_int_eq(history_init(&history), 0);
    ck_assert_uint_eq(history_count(&history, 900, 900), 1000);
    ck_assert_int_eq(history_foreach(&history, collect, NULL), 0);
    ck_assert_int_eq(n_seen, HISTORY_MAX);
    for (int i = 0; i < HISTORY_MAX; i++)
        ck_assert_int_eq(pids[i], 1001 - HISTORY_MAX + i);
    ck_assert_int_eq(amended, 990);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, counts_follow_androids_ranges);
    tcase_add_test(tests, is_bounded_ordered_and_outlasts_a_restart);
}
