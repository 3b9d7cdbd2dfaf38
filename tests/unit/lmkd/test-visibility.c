/* Which processes a report or a pattern covers. */
#include "apps.h"
#include "config/load.h"
#include "exchange/visibility-table.h"
#include "monitor/preference.h"

static VisibilityTable table;

static void report(const VisibilityEntry *entries, size_t n) {
    ck_assert_int_eq(visibility_table_init(&table), 0);
    visibility_table_set(&table, entries, n);
    look(1000);
    visibility_table_apply(&table, &usage);
}

START_TEST(a_report_covers_descendants_down_to_the_next_report) {
    start_device();
    const ProcessUsage *compositor = add(10, 1, 0, 1), *terminal = add(11, 10, 0, 1),
                       *shell = add(12, 11, 0, 1), *viewer = add(13, 12, 0, 1),
                       *in_other_scope = add(14, 13, 1, 1);
    ProcessUsage *setuid = add(15, 13, 0, 1);

    setuid->uid = 5;
    report((VisibilityEntry[]){ { 11, 11, VISIBILITY_HIDDEN }, { 13, 13, VISIBILITY_FOCUSED } }, 2);
    ck_assert_int_eq(compositor->visibility, VISIBILITY_UNKNOWN);
    ck_assert(terminal->visibility == VISIBILITY_HIDDEN && shell->visibility == VISIBILITY_HIDDEN);
    ck_assert(viewer->visibility == VISIBILITY_FOCUSED && in_other_scope->visibility == VISIBILITY_FOCUSED);
    ck_assert_int_eq(setuid->visibility, VISIBILITY_UNKNOWN);
}

START_TEST(only_the_oldest_process_stands_for_its_unit) {
    start_device();
    add(10, 1, 0, 1);
    const ProcessUsage *helper = add(11, 1, 0, 1), *compositor = add(20, 1, 1, 1);
    add(21, 1, 1, 1);

    report((VisibilityEntry[]){ { 10, 10, VISIBILITY_FOCUSED }, { 21, 21, VISIBILITY_HIDDEN } }, 2);
    ck_assert_int_eq(helper->visibility, VISIBILITY_FOCUSED);
    ck_assert_int_eq(compositor->visibility, VISIBILITY_UNKNOWN);
}

START_TEST(neither_a_users_manager_nor_a_reused_pid_passes_the_focus_on) {
    start_device();
    usage.cgroups[0].user_manager = true;
    add(10, 1, 0, 1);
    const ProcessUsage *service = add(11, 10, 1, 1), *stranger = add(12, 1, 2, 1);

    report((VisibilityEntry[]){ { 10, 10, VISIBILITY_FOCUSED }, { 3, 12, VISIBILITY_FOCUSED } }, 2);
    ck_assert(service->visibility == VISIBILITY_UNKNOWN && stranger->visibility == VISIBILITY_UNKNOWN);
}

START_TEST(patterns_match_names_and_only_those_that_say_so_match_units) {
    const Settings s = settings_from(
        "ro.lmk.prefer=Web Content , *sh*\nro.lmk.avoid=bash,kiosk*.service\nro.lmk.ignore=db.service");

    ck_assert_int_eq(preference_of_name(&s.patterns, "Web Content", 1000), PREFERENCE_PREFER);
    ck_assert_int_eq(preference_of_name(&s.patterns, "Web", 1000), PREFERENCE_NONE);
    ck_assert_int_eq(preference_of_name(&s.patterns, "bash", 1000), PREFERENCE_AVOID);
    ck_assert_int_eq(preference_of_unit(&s.patterns, "/a.slice/sshd.service", 1), PREFERENCE_NONE);
    ck_assert_int_eq(preference_of_unit(&s.patterns, "/a.slice/kiosk@1.service", 1), PREFERENCE_AVOID);
    ck_assert_int_eq(preference_of_unit(&s.patterns, "/a.slice/db.service", 1), PREFERENCE_IGNORE);
}

START_TEST(regular_expressions_and_users_match_too) {
    const Settings s = settings_from(
        "ro.lmk.avoid=^(sshd|Xorg)$,^db-[0-9]+\\.service\nro.lmk.ignore=a, user:root ,b,user:77");

    ck_assert_str_eq(s.patterns.ignore, "a,user:0,b,user:77");
    ck_assert_int_eq(preference_of_name(&s.patterns, "sshd", 1000), PREFERENCE_AVOID);
    ck_assert_int_eq(preference_of_name(&s.patterns, "sshd-session", 1000), PREFERENCE_NONE);
    ck_assert_int_eq(preference_of_name(&s.patterns, "sshd", 0), PREFERENCE_IGNORE);
    ck_assert_int_eq(preference_of_unit(&s.patterns, "/a.slice/db-12.service", 1), PREFERENCE_AVOID);
    ck_assert_int_eq(preference_of_unit(&s.patterns, "/a.slice/sshd.service", 1), PREFERENCE_NONE);
}

START_TEST(a_command_line_matches_apart_from_the_name) {
    const Settings s =
        settings_from("ro.lmk.prefer=cmdline:*/lmkd-visibility*\nro.lmk.avoid=cmdline:^nothing");

    ck_assert_int_eq(preference_most_by_command_line(&s.patterns), PREFERENCE_AVOID);
    ck_assert_int_eq(preference_read_command_line(&s.patterns, getpid()), PREFERENCE_PREFER);
    ck_assert_int_eq(preference_of_name(&s.patterns, "nothing", 0), PREFERENCE_NONE);
}

START_TEST(an_expression_out_of_bounds_is_refused) {
    _cleanup_(keyvalues_done) KeyValues values = { 0 };
    Problem problem = { 0 };
    Settings settings;

    keyvalues_parse(&values, "test.conf", "ro.lmk.avoid=sshd,^((ab)+c)+", &problem);
    ck_assert_int_lt(settings_resolve(&settings, &values, &problem), 0);
    ck_assert_contains(problem.text, "test.conf:1: ro.lmk.avoid: '^((ab)+c)+' repeats a group inside");
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_report_covers_descendants_down_to_the_next_report);
    tcase_add_test(tests, only_the_oldest_process_stands_for_its_unit);
    tcase_add_test(tests, neither_a_users_manager_nor_a_reused_pid_passes_the_focus_on);
    tcase_add_test(tests, patterns_match_names_and_only_those_that_say_so_match_units);
    tcase_add_test(tests, regular_expressions_and_users_match_too);
    tcase_add_test(tests, a_command_line_matches_apart_from_the_name);
    tcase_add_test(tests, an_expression_out_of_bounds_is_refused);
}
