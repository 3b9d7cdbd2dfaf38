/* Values, tables, JSON, frames and traces, byte for byte. */
#include "formats/format.h"
#include "formats/json.h"
#include "output/table.h"
#include "printed.h"
#include "record/timeline.h"
#include "status/screen.h"

static const Cli plain = { 0 };

static const Column columns[] = {
    { "PID", "pid", CELL_NUMBER },
    { "NAME", "name", CELL_TEXT, 6 },
    { "RSS", "rss", CELL_SIZE },
    { "FROZEN", "frozen" },
    { 0 },
};

START_TEST(sizes_take_at_most_five_columns) {
    static const struct {
        uint64_t bytes;
        const char *text;
    } sizes[] = {
        { 0, "0" },
        { 1023, "1023B" },
        { KIB, "1K" },
        { 1536 * KIB, "1.5M" },
        { 100 * MIB - 1, "100M" },
        { 5 * GIB, "5.0G" },
        { UINT64_MAX - 1, "16.0E" },
        { UINT64_MAX, "max" },
    };
    char buffer[FORMAT_MAX];

    FOREACH_ARRAY(size, sizes, ELEMENTSOF(sizes))
        ck_assert_str_eq(format_size(buffer, size->bytes), size->text);
    for (unsigned shift = 1; shift < 64; shift++)
        ck_assert_uint_le(strlen(format_size(buffer, (UINT64_C(1) << shift) - 1)), 5);
}

START_TEST(spans_and_times_are_short) {
    char buffer[FORMAT_MAX];

    ck_assert_str_eq(format_span(buffer, 999), "999us");
    ck_assert_str_eq(format_span(buffer, USEC_PER_SEC - 1), "999ms");
    ck_assert_str_eq(format_span(buffer, 3500 * USEC_PER_MSEC), "3.5s");
    ck_assert_str_eq(format_span(buffer, 120 * USEC_PER_SEC), "2min");
    ck_assert_str_eq(format_span(buffer, 7200 * USEC_PER_SEC), "2h");

    setenv("TZ", "EET-2", true);
    tzset();
    ck_assert_str_eq(format_time(buffer, 1000000000 * USEC_PER_SEC), "Sep 09 03:46");
}

START_TEST(json_keeps_types_and_escapes_names) {
    _cleanup_(record_list_done) RecordList list = { 0 };

    ck_assert_str_eq(PRINTED(json_print_list(&list)), "[]");
    add_record(&list, "score=i:-900 limit=t:18446744073709551615 frozen=b:true");
    add_record(&list, "");
    record_set_string(add_record(&list, ""), "name", "a\"\\\n\xff\xc3\xa9");
    ck_assert_str_eq(PRINTED(json_print_list(&list)),
                     "[{\"score\":-900,\"limit\":18446744073709551615,\"frozen\":true},\n"
                     "{},\n"
                     "{\"name\":\"a\\\"\\\\\\\\x0a\\\\xff\xc3\xa9\"}]");
    ck_assert_str_eq(PRINTED(json_print_string("\t\x1f")), "\"\\u0009\\u001f\"");
}

START_TEST(a_table_aligns_cuts_and_marks_what_is_missing) {
    _cleanup_(record_list_done) RecordList list = { 0 };

    add_record(&list, "pid=u:1 name=s:init rss=t:1572864 frozen=b:false");
    add_record(&list, "pid=u:4194304 name=s:compositor frozen=b:true");
    add_record(&list, "pid=u:20 name=s: rss=t:0");
    ck_assert_str_eq(PRINTED(table_print(&plain, columns, &list)), "    PID NAME    RSS FROZEN\n"
                                                                   "      1 init   1.5M -\n"
                                                                   "4194304 compo+    - yes\n"
                                                                   "     20 -         0 -\n");
}

START_TEST(a_table_measures_characters_and_cuts_between_them) {
    _cleanup_(record_list_done) RecordList list = { 0 };

    add_record(&list, "pid=u:1 name=s:éléphant");
    add_record(&list, "pid=u:2 name=s:日本語");
    add_record(&list, "pid=u:3 name=s:日本語版");
    ck_assert_str_eq(PRINTED(table_print(&plain, columns, &list)), "PID NAME   RSS FROZEN\n"
                                                                   "  1 éléph+   - -\n"
                                                                   "  2 日本語   - -\n"
                                                                   "  3 日本+    - -\n");
}

START_TEST(an_empty_list_is_a_sentence_or_an_array) {
    const RecordList list = { 0 };
    const Cli json = { .json = true };

    ck_assert_str_eq(PRINTED(list_print(&plain, columns, &list, "Nothing.")), "Nothing.\n");
    ck_assert_str_eq(PRINTED(list_print(&json, columns, &list, "Nothing.")), "[]\n");
}

START_TEST(a_frame_is_ascii_and_stays_within_the_screen) {
    Screen screen = { .in_place = true, .width = 8, .rows_left = 2 };

    ck_assert_str_eq(PRINTED(screen_line(&screen, NULL, "caf\xc3\xa9\033     x"),
                             screen_line(&screen, ANSI_BOLD, "0123456789"),
                             screen_line(&screen, NULL, "no room"), screen_end_frame(&screen)),
                     "caf???\033[K\n" ANSI_BOLD "01234567" ANSI_NORMAL "\033[K\033[J");
}

static unsigned count(const char *text, const char *part) {
    unsigned n = 0;

    for (; (text = strstr(text, part)); text++)
        n++;
    return n;
}

START_TEST(a_trace_ends_every_slice_that_it_began) {
    _cleanup_(record_done) Record app = { 0 };
    Timeline timeline;

    record_set_u32(&app, "pid", (uint32_t) getppid());
    record_set_string(&app, "state", "TOP");
    const char *text = PRINTED(timeline_begin(&timeline, false), timeline_set_pressure(&timeline, "none"),
                               timeline_set_state(&timeline, &app), timeline_set_state(&timeline, &app),
                               timeline_add_kill(&timeline, &app), timeline_set_state(&timeline, &app),
                               timeline_set_pressure(&timeline, "low"), timeline_end(&timeline));

    ck_assert_uint_eq(count(text, "\"ph\":\"B\""), 5);
    ck_assert_uint_eq(count(text, "\"ph\":\"E\""), 5);
    ck_assert(endswith(text, "}\n]}\n"));
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, sizes_take_at_most_five_columns);
    tcase_add_test(tests, spans_and_times_are_short);
    tcase_add_test(tests, json_keeps_types_and_escapes_names);
    tcase_add_test(tests, a_table_aligns_cuts_and_marks_what_is_missing);
    tcase_add_test(tests, a_table_measures_characters_and_cuts_between_them);
    tcase_add_test(tests, an_empty_list_is_a_sentence_or_an_array);
    tcase_add_test(tests, a_frame_is_ascii_and_stays_within_the_screen);
    tcase_add_test(tests, a_trace_ends_every_slice_that_it_began);
}
