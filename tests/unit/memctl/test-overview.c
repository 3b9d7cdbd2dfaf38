/* Joining the three daemons' lists, and saying why one is missing. */
#include "bus/overview.h"
#include "printed.h"

START_TEST(no_daemon_gives_no_apps) {
    _cleanup_(record_list_done) RecordList apps = { 0 };

    ck_assert_int_eq(overview_list_apps(&(Overview){ 0 }, &apps), 0);
    ck_assert_uint_eq(apps.n, 0);
}

START_TEST(an_app_is_listed_once_with_its_tightest_limit) {
    _cleanup_(record_list_done) RecordList apps = { 0 };
    _cleanup_(overview_done) Overview o = { 0 };

    add_record(&o.lmkd.list, "pid=u:20 score=i:900");
    add_record(&o.lmkd.list, "pid=u:10 score=i:0");
    add_record(&o.limiter.list, "pid=u:5 score=i:-800 state=s:PERSISTENT high_bytes=t:18446744073709551615");
    add_record(&o.limiter.list, "pid=u:10 score=i:0 state=s:TOP high_bytes=t:300");
    add_record(&o.pmgd.list, "pid=u:10 high_bytes=t:400 anon_limit_bytes=t:200 phase=s:over-limit");
    add_record(&o.pmgd.list, "pid=u:0 phase=s:absent");

    ck_assert_int_eq(overview_list_apps(&o, &apps), 0);
    ck_assert_uint_eq(apps.n, 3);
    const Record *cached = &apps.records[0], *front = &apps.records[1], *persistent = &apps.records[2];

    ck_assert_int_eq(record_get_i32(cached, "pid"), 20);
    ck_assert(record_get_u64(cached, "candidate") && !record_find(cached, "state"));
    ck_assert_str_eq(record_get_string(front, "state"), "TOP");
    ck_assert_uint_eq(record_get_u64(front, "limit_bytes"), 200);
    ck_assert(record_get_u64(front, "over_limit"));
    ck_assert_int_eq(record_get_i32(persistent, "pid"), 5);
    ck_assert(!record_get_u64(persistent, "candidate") && !record_find(persistent, "limit_bytes"));
}

START_TEST(a_child_stands_for_its_app_only_in_a_cgroup_of_their_own) {
    _cleanup_(record_list_done) RecordList apps = { 0 };
    _cleanup_(overview_done) Overview o = { 0 };

    add_record(&o.lmkd.list, "pid=u:11 score=i:500 unit=s:a.service");
    add_record(&o.lmkd.list, "pid=u:21 score=i:500 unit=s:session-1.scope");
    add_record(&o.limiter.list, "pid=u:10 score=i:500 unit=s:a.service cgroup=s:/a.service state=s:SERVICE");
    add_record(&o.limiter.list, "pid=u:20 score=i:500 unit=s:session-1.scope cgroup=s: state=s:RECEIVER");

    ck_assert_int_eq(overview_list_apps(&o, &apps), 0);
    ck_assert_uint_eq(apps.n, 3);
    ck_assert_str_eq(record_get_string(&apps.records[0], "state"), "SERVICE");
    ck_assert_ptr_null(record_find(&apps.records[1], "state"));
    ck_assert_int_eq(record_get_i32(&apps.records[2], "pid"), 20);
}

START_TEST(a_failed_call_is_one_sentence) {
    static const struct {
        sd_bus_error error;
        const char *text;
    } failures[] = {
        { { SD_BUS_ERROR_NAME_HAS_NO_OWNER }, "lmkd is not running." },
        { { SD_BUS_ERROR_TIMEOUT, "Connection timed out" }, "lmkd does not answer." },
        { { SD_BUS_ERROR_ACCESS_DENIED, "Only root may." }, "root" },
        { { SD_BUS_ERROR_FAILED, "a\033[2J" }, "a\\x1b[2J" },
    };
    char text[CLIENT_EXPLANATION_MAX];

    FOREACH_ARRAY(failure, failures, ELEMENTSOF(failures)) {
        client_format_error(&service_lmkd, &failure->error, text);
        ck_assert_contains(text, failure->text);
    }
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, no_daemon_gives_no_apps);
    tcase_add_test(tests, an_app_is_listed_once_with_its_tightest_limit);
    tcase_add_test(tests, a_child_stands_for_its_app_only_in_a_cgroup_of_their_own);
    tcase_add_test(tests, a_failed_call_is_one_sentence);
}
