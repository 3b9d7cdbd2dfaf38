#include "history/oom-log.h"
#include "unit.h"

#define FIGURES                                                                                              \
    "total-vm:9000kB, anon-rss:4000kB, file-rss:8kB, shmem-rss:2kB, UID:1000 pgtables:60kB "                 \
    "oom_score_adj:-17\n"

START_TEST(kills_are_read_with_their_units) {
    _cleanup_(record_list_done) RecordList list = { 0 };

    oom_log_parse(
        "<6>[    9.1] oom-kill:constraint=CONSTRAINT_NONE,nodemask=(null),cpuset=/,mems_allowed=0,global_oom,"
        "task_memcg=/system.slice/a.service/child,task=a) (b,pid=41,uid=1000\n"
        "<3>[    9.2] Out of memory: Killed process 41 (a) (b) " FIGURES
        "<11>[    9.3] Out of memory: Killed process 42 (written to kmsg) " FIGURES
        "<3>[    9.4][  T7] Memory cgroup out of memory: Killed process 43 (c) " FIGURES
        "<3>Out of memory: Killed process 44 (cut",
        &list);
    ck_assert_uint_eq(list.n, 2);

    const Record *first = list.records, *second = first + 1;
    ck_assert_int_eq(record_get_i32(first, "pid"), 41);
    ck_assert_str_eq(record_get_string(first, "name"), "a) (b");
    ck_assert_str_eq(record_get_string(first, "unit"), "a.service");
    ck_assert_int_eq(record_get_i32(first, "score"), -17);
    ck_assert_int_eq(record_get_i32(first, "uid"), 1000);
    ck_assert_uint_eq(record_get_u64(first, "rss_bytes"), 4010 * KIB);
    ck_assert_str_eq(record_get_string(second, "unit"), "");
    ck_assert_str_eq(record_get_string(second, "text"), "Memory cgroup out of memory");
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, kills_are_read_with_their_units);
}
