#include "output/rows.h"
#include "printed.h"

static int by_pid(const void *a, const void *b) {
    return record_get_i32(a, "pid") - record_get_i32(b, "pid");
}

START_TEST(a_list_grows_again_after_it_was_cut) {
    _cleanup_(record_list_done) RecordList list = { 0 };

    for (size_t kept = 0; kept < 10; kept++) {
        while (list.n < 20) {
            uint32_t pid = (uint32_t) list.n;
            record_set_u32(add_record(&list, "name=s:a"), "pid", pid);
        }
        for (size_t i = 0; i < list.n; i++)
            ck_assert_uint_eq(record_get_u64(&list.records[i], "pid"), i);
        record_list_truncate(&list, kept);
        ck_assert_uint_eq(list.n, kept);
    }
}

START_TEST(no_rows_can_be_sorted_and_summed) {
    _cleanup_(record_list_done) RecordList rows = { 0 };
    static const char *const summed[] = { "pss", NULL };

    record_list_sort(&rows, by_pid);
    rows_sort(&rows, "pss");
    ck_assert_int_eq(rows_add_total(&rows, "name", summed), 0);
    ck_assert_str_eq(PRINTED(rows_print_member("rows", &rows)), "\"rows\":[{\"name\":\"total\",\"pss\":0}],");
}

START_TEST(the_largest_comes_first_and_scores_have_a_sign) {
    _cleanup_(record_list_done) RecordList rows = { 0 };

    add_record(&rows, "pid=u:3 score=i:-1000 pss=t:4294967296");
    add_record(&rows, "pid=u:2 score=i:900 pss=t:5");
    add_record(&rows, "pid=u:1 score=i:0 pss=t:5");

    rows_sort(&rows, "pss");
    ck_assert_int_eq(record_get_i32(&rows.records[0], "pid"), 3);
    ck_assert_int_eq(record_get_i32(&rows.records[1], "pid"), 1);
    rows_sort(&rows, "score");
    ck_assert_int_eq(record_get_i32(&rows.records[0], "score"), 900);
    ck_assert_int_eq(record_get_i32(&rows.records[2], "score"), -1000);
}

START_TEST(the_total_has_only_what_adds_up) {
    _cleanup_(record_list_done) RecordList rows = { 0 };
    static const char *const summed[] = { "pss_bytes", "uss_bytes", NULL };
    const Footprint each = { .rss = 4 * GIB, .pss = 3 * GIB, .private_clean = 1, .private_dirty = 2 };

    for (int i = 0; i < 2; i++)
        row_set_footprint(add_record(&rows, ""), &each);
    ck_assert_int_eq(rows_add_total(&rows, "name", summed), 0);
    ck_assert_uint_eq(record_get_u64(&rows.records[2], "pss_bytes"), 6 * GIB);
    ck_assert_uint_eq(record_get_u64(&rows.records[2], "uss_bytes"), 6);
    ck_assert_ptr_null(record_find(&rows.records[2], "rss_bytes"));
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_list_grows_again_after_it_was_cut);
    tcase_add_test(tests, no_rows_can_be_sorted_and_summed);
    tcase_add_test(tests, the_largest_comes_first_and_scores_have_a_sign);
    tcase_add_test(tests, the_total_has_only_what_adds_up);
}
