#include "output/explain.h"
#include "printed.h"

static const char *explain(const char *line) {
    _cleanup_(record_list_done) RecordList list = { 0 };
    const Record *kill = add_record(&list, line);

    setenv("TZ", "UTC0", true);
    tzset();
    return PRINTED(explain_kill(&(Cli){ 0 }, kill));
}

START_TEST(lmkds_kill_is_told_in_full) {
    ck_assert_str_eq(
        explain(
            "pid=u:233 name=s:mail unit=s:mail.service score=i:900 realtime_usec=t:1000000000000000 "
            "rule=s:forecast reason=s:LOW_AVAILABLE text=s:it%20is%20low requester=s:lmkd min_score=i:201 "
            "available_bytes=t:31457280 free_bytes=t:4096 free_swap_bytes=t:0 thrashing=u:12 "
            "runner_up_1_pid=u:235 runner_up_1_name=s:maps runner_up_1_score=i:900 "
            "runner_up_1_weight_bytes=t:20971520 runner_up_1_spared=s:it%20is%20lighter "
            "rss_bytes=t:44040192 anon_bytes=t:41943040 dmabuf_bytes=t:8388608 processes=u:3 "
            "exit_usec=t:48000 available_after_bytes=t:73400320"),
        "mail (233) of mail.service, score 900, was killed at Sep 09 01:46.\n"
        "\n"
        "Why          Memory was about to run out.\n"
        "Rule         forecast (LOW_AVAILABLE): it is low\n"
        "Asked by     lmkd\n"
        "At the time  30.0M available, 4K free, 0 swap free,\n"
        "             12% thrashing\n"
        "Next in line maps (235), score 900, 20.0M: spared since it is lighter\n"
        "             Scores under 201 were out of this rule's reach.\n"
        "It held      42.0M resident (40.0M anonymous, 0 shared), 0 of swap\n"
        "             and 8.0M of graphics buffers\n"
        "             and 2 more processes went with it\n"
        "Afterwards   It was gone after 48ms, and 70.0M was available then.\n");
}

START_TEST(a_requested_kill_has_its_limits_and_no_queue) {
    const char *text = explain("reason=s:ANON_LIMIT requester=s:pmgd anon_limit_bytes=t:20971520 "
                               "high_bytes=t:18446744073709551615");

    ck_assert_contains(text, "Rule         ANON_LIMIT: ");
    ck_assert_contains(text, "At the time  20.0M anonymous limit\n");
    ck_assert_contains(text, "Next in line Nobody: the request named this process.\n");
    ck_assert_contains(explain("reason=s:OPERATOR"), "Why          Its kill was requested.\n");
}

START_TEST(the_last_candidate_has_nobody_after_it) {
    ck_assert_contains(explain("requester=s:lmkd min_score=i:201"), "Next in line Nobody. Scores under 201 ");
}

START_TEST(one_companion_is_singular) {
    ck_assert_contains(explain("processes=u:2"), " and 1 more process went with it\n");
    ck_assert_ptr_null(strstr(explain("processes=u:1"), "went with it"));
}

START_TEST(a_missing_figure_is_not_zero) {
    ck_assert_contains(explain("exit_usec=t:48000"), "Afterwards   It was gone after 48ms.\n");
    ck_assert_contains(explain(""), "Afterwards   Its end was not seen");
    ck_assert_ptr_null(strstr(explain(""), "At the time"));
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, lmkds_kill_is_told_in_full);
    tcase_add_test(tests, a_requested_kill_has_its_limits_and_no_queue);
    tcase_add_test(tests, the_last_candidate_has_nobody_after_it);
    tcase_add_test(tests, one_companion_is_singular);
    tcase_add_test(tests, a_missing_figure_is_not_zero);
}
