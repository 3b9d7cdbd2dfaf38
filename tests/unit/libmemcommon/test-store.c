/* Records, and the store that keeps them. */
#include <stdio.h>
#include <sys/stat.h>

#include "formats/store.h"
#include "unit.h"

static void append_line(const char *key, const Record *record, void *userdata) {
    _cleanup_free_ char *line = NULL;

    ck_assert_int_eq(record_format(record, &line), 0);
    fprintf(userdata, "%s: %s\n", key, line);
}

static void assert_holds(const char *name, const char *expected) {
    _cleanup_free_ char *text = NULL;
    size_t size;
    Store *store;
    FILE *f = open_memstream(&text, &size);

    ck_assert_int_eq(store_open(name, &store), 0);
    ck_assert_int_eq(store_foreach(store, append_line, f), 0);
    fclose(f);
    store_free(store);
    ck_assert_str_eq(text, expected);
}

START_TEST(a_record_comes_back_from_its_line) {
    _cleanup_(record_done) Record record = { 0 }, copy = { 0 };
    _cleanup_free_ char *line = NULL;

    record_set_i32(&record, "score", -800);
    record_set_u64(&record, "size", UINT64_MAX);
    record_set_bytes(&record, "path", "a b\n%\xff");
    record_set_string(&record, "name", "a\nb");
    ck_assert_int_eq(record_format(&record, &line), 0);
    ck_assert_int_eq(record_parse(&copy, line), 0);
    ck_assert_int_eq(record_get_i32(&copy, "score"), -800);
    ck_assert_uint_eq(record_get_u64(&copy, "size"), UINT64_MAX);
    ck_assert_str_eq(record_get_string(&copy, "path"), "a b\n%\xff");
    ck_assert_str_eq(record_get_string(&copy, "name"), "a\\x0ab");
    ck_assert_int_eq(record_parse(&copy, "x=s:%4"), -EBADMSG);
}

/* This text is format 1, and must load in every later release. */
START_TEST(format_1_loads) {
    scratch_file(
        "s", "memwarden-store 1\n+a n=u:1\n+ab on=b:true name=s:x%20y\n+c n=t:3\n-c\n+a n=i:-2\n+cut n=u:");
    assert_holds("s", "ab: on=b:true name=s:x%20y\na: n=i:-2\n");
}

START_TEST(an_unknown_format_is_kept_aside) {
    scratch_file("s", "memwarden-store 2\n+a n=u:1\n");
    assert_holds("s", "");
    ck_assert_int_eq(access(scratch_path("s.unreadable"), F_OK), 0);
}

START_TEST(the_log_stays_small) {
    _cleanup_(record_done) Record record = { 0 };
    struct stat st;
    Store *store;

    ck_assert_int_eq(store_open("s", &store), 0);
    for (uint32_t i = 0; i <= 20000; i++) {
        record_set_u32(&record, "n", i);
        store_put(store, i % 2 ? "odd" : "even", &record);
    }
    store_free(store);
    ck_assert(stat(scratch_path("s"), &st) == 0 && st.st_size < 20000);
    assert_holds("s", "odd: n=u:19999\neven: n=u:20000\n");
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_record_comes_back_from_its_line);
    tcase_add_test(tests, format_1_loads);
    tcase_add_test(tests, an_unknown_format_is_kept_aside);
    tcase_add_test(tests, the_log_stays_small);
}
