#include "base/fileio.h"
#include "policy/settings.h"
#include "unit.h"

START_TEST(an_empty_file_gives_the_defaults) {
    _cleanup_(settings_done) LimiterSettings s = { 0 };

    ck_assert_int_eq(settings_load(&s, scratch_file("a.conf", ""), GIB, &(Problem){ 0 }), 0);
    ck_assert_uint_eq(s.min_uid, 10000);
    ck_assert_uint_eq(s.freeze_delay_ms, 10000);
    ck_assert_uint_eq(s.stuck_kill_secs, 30);
    ck_assert(!settings_exempt_from_freezing(&s, "any.service"));
}

START_TEST(a_bad_key_is_named_and_spoils_no_other) {
    const char *path =
        scratch_file("a.conf", "min_uid = 1000\nfreeze_delay_ms=-1\nstuck_kill_secs=\"0\"\nmin_iud=5\n");
    _cleanup_(settings_done) LimiterSettings s = { 0 };
    Problem problem = { 0 };

    ck_assert_int_lt(settings_load(&s, path, GIB, &problem), 0);
    ck_assert_contains(problem.text, "a.conf:2: freeze_delay_ms: ");
    ck_assert_uint_eq(s.min_uid, 1000);
    ck_assert_uint_eq(s.freeze_delay_ms, 10000);
    ck_assert_uint_eq(s.stuck_kill_secs, 0);
}

START_TEST(xml_is_known_by_its_content) {
    _cleanup_(settings_done) LimiterSettings s = { 0 };
    Problem problem = { 0 };

    ck_assert_int_lt(settings_load(&s, scratch_file("limits", "\xef\xbb\xbf\r\n<wrong/>"), GIB, &problem), 0);
    ck_assert(!s.enabled);
    ck_assert_contains(s.why_disabled.text, "limits:2: wrong: ");
    ck_assert_str_eq(problem.text, s.why_disabled.text);
}

START_TEST(too_little_ram_disables_without_an_error) {
    _cleanup_(settings_done) LimiterSettings s = { 0 };

    ck_assert_int_eq(settings_load(&s, DEFAULT_LIMITS, 16 * MIB, &(Problem){ 0 }), 0);
    ck_assert(!s.enabled);
    ck_assert_contains(s.why_disabled.text, "no limitSet for 16 MiB");
}

START_TEST(exemptions_are_globs_of_units) {
    const LimiterSettings s = { .freeze_exempt = (char *) "radio, nav@*.service\tmy\\x2dapp.scope" };

    ck_assert(settings_exempt_from_freezing(&s, "radio.service"));
    ck_assert(settings_exempt_from_freezing(&s, "radio.scope"));
    ck_assert(settings_exempt_from_freezing(&s, "nav@left.service"));
    ck_assert(settings_exempt_from_freezing(&s, "my\\x2dapp.scope"));
    ck_assert(!settings_exempt_from_freezing(&s, "radiology.service"));
    ck_assert(!settings_exempt_from_freezing(&s, ""));
}

START_TEST(an_exemption_that_can_match_nothing_is_an_error) {
    _cleanup_(settings_done) LimiterSettings s = { 0 };
    Problem problem = { 0 };

    ck_assert_int_lt(settings_load(&s, scratch_file("a.conf", "\nfreeze_exempt=radio;nav\n"), GIB, &problem),
                     0);
    ck_assert_contains(problem.text, "a.conf:2: freeze_exempt: ';nav'");
}

START_TEST(utf16_with_crlf_reads_as_plain_text_does) {
    _cleanup_(settings_done) LimiterSettings clean = { 0 }, windows = { 0 };
    _cleanup_free_ char *text = NULL;
    size_t n = 2;

    ck_assert_int_ge(text_load(DEFAULT_LIMITS, &text, &(Problem){ 0 }), 0);
    _cleanup_free_ char *wide = calloc(strlen(text) + 1, 4);
    ck_assert_ptr_nonnull(wide);
    wide[0] = '\xff';
    wide[1] = '\xfe';
    for (const char *p = text; *p; p++, n += 2) {
        if (*p == '\n') {
            wide[n] = '\r';
            n += 2;
        }
        wide[n] = *p;
    }
    ck_assert_int_eq(write_file_atomic(scratch_path("limits"), wide, n, false), 0);

    ck_assert_int_eq(settings_load(&clean, DEFAULT_LIMITS, GIB, &(Problem){ 0 }), 0);
    ck_assert_int_eq(settings_load(&windows, scratch_path("limits"), GIB, &(Problem){ 0 }), 0);
    ck_assert(windows.enabled);
    ck_assert_mem_eq(&clean.limits, &windows.limits, sizeof(LimitSet));
}

START_TEST(a_huge_file_is_refused) {
    _cleanup_(settings_done) LimiterSettings s = { 0 };
    const char *path = scratch_file("huge.xml", "<");
    Problem problem = { 0 };

    ck_assert_int_eq(truncate(path, MIB + 1), 0);
    ck_assert_int_lt(settings_load(&s, path, GIB, &problem), 0);
    ck_assert_contains(problem.text, "1 MiB");
}

/* MemTotal is what the kernel leaves of 64 and of 128 MiB. */
START_TEST(the_default_limits_cover_the_smallest_devices) {
    FOREACH_ARRAY(mib, ((const uint64_t[][2]){ { 36, 32 }, { 60, 32 }, { 80, 64 }, { 122, 64 } }), 4) {
        _cleanup_(settings_done) LimiterSettings s = { 0 };

        ck_assert_int_eq(settings_load(&s, DEFAULT_LIMITS, (*mib)[0] * MIB, &(Problem){ 0 }), 0);
        ck_assert(s.enabled && s.limits.mem_visible == (*mib)[1] * MIB);
    }
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, the_default_limits_cover_the_smallest_devices);
    tcase_add_test(tests, an_exemption_that_can_match_nothing_is_an_error);
    tcase_add_test(tests, utf16_with_crlf_reads_as_plain_text_does);
    tcase_add_test(tests, a_huge_file_is_refused);
    tcase_add_test(tests, an_empty_file_gives_the_defaults);
    tcase_add_test(tests, a_bad_key_is_named_and_spoils_no_other);
    tcase_add_test(tests, xml_is_known_by_its_content);
    tcase_add_test(tests, too_little_ram_disables_without_an_error);
    tcase_add_test(tests, exemptions_are_globs_of_units);
}
