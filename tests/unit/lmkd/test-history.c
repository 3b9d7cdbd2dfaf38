#include "history/history.h"
#include "unit.h"

static History history;

static void add(pid_t pid, int score) {
    _cleanup_(record_done) Record kill = { 0 };

    record_set_u32(&kill, "pid", (uint32_t) pid);
    record_set_i32(&kill, "score", score);
    record_set_u64(&kill, "time_usec", (uint64_t) pid);
    history_add(&history, &kill);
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
    _cleanup_(record_list_done) RecordList list = { 0 };

    ck_assert_int_eq(history_init(&history), 0);
    for (pid_t pid = 1; pid <= 1000; pid++)
        add(pid, 900);
    record_set_u64(&addition, "exit_usec", 5);
    history_amend(&history, 990, &addition);
    history_done(&history);

    history = (History){ 0 };
    ck_assert_int_eq(history_init(&history), 0);
    ck_assert_uint_eq(history_count(&history, 900, 900), 1000);
    ck_assert_int_eq(history_list(&history, false, &list), 0);
    ck_assert_uint_eq(list.n, HISTORY_MAX);
    for (int i = 0; i < HISTORY_MAX; i++) {
        ck_assert_int_eq(record_get_i32(&list.records[i], "pid"), 1001 - HISTORY_MAX + i);
        ck_assert_uint_eq(record_get_u64(&list.records[i], "exit_usec"),
                          1001 - HISTORY_MAX + i == 990 ? 5 : 0);
    }
}

static void add_other(pid_t pid, bool dry_run) {
    _cleanup_(record_done) Record kill = { 0 };

    record_set_u32(&kill, "pid", (uint32_t) pid);
    record_set_u64(&kill, "time_usec", (uint64_t) pid);
    record_set_bool(&kill, "dry_run", dry_run);
    history_add_other(&history, &kill);
}

START_TEST(the_kernels_kills_and_dry_runs_are_listed_in_time_and_counted_apart) {
    _cleanup_(record_list_done) RecordList real = { 0 }, all = { 0 };

    ck_assert_int_eq(history_init(&history), 0);
    add_other(1, false);
    add(2, 900);
    add_other(3, true);
    add_other(4, false);
    history_done(&history);

    history = (History){ 0 };
    ck_assert_int_eq(history_init(&history), 0);
    ck_assert(history.total == 1 && history.by_kernel == 2 && history.dry_runs == 1);
    ck_assert_int_eq(history_list(&history, false, &real), 0);
    ck_assert_int_eq(history_list(&history, true, &all), 0);
    ck_assert(real.n == 3 && all.n == 4);
    for (size_t i = 0; i < all.n; i++)
        ck_assert_uint_eq(record_get_u64(&all.records[i], "pid"), i + 1);
}

START_TEST(only_a_recent_kill_of_ours_stands_for_a_pids_death) {
    ck_assert_int_eq(history_init(&history), 0);
    add(100, 0);
    add_other(200, true);
    ck_assert(history_has_kill(&history, 100, 100));
    ck_assert(!history_has_kill(&history, 100, 101));
    ck_assert(!history_has_kill(&history, 200, 0));
    ck_assert(!history_has_kill(&history, 0, 0));
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, counts_follow_androids_ranges);
    tcase_add_test(tests, is_bounded_ordered_and_outlasts_a_restart);
    tcase_add_test(tests, the_kernels_kills_and_dry_runs_are_listed_in_time_and_counted_apart);
    tcase_add_test(tests, only_a_recent_kill_of_ours_stands_for_a_pids_death);
}
