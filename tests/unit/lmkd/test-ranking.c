/* What makes an app, which part of it dies, and in which order. */
#include "apps.h"

#define assert_order(...)                                                                                    \
    do {                                                                                                     \
        const pid_t expected_[] = { __VA_ARGS__ };                                                           \
        for (size_t i_ = 0; i_ < ELEMENTSOF(expected_); i_++)                                                \
            ck_assert_int_eq(head(i_), expected_[i_]);                                                       \
    } while (0)

static ProcessUsage *add_scored(pid_t pid, int32_t cgroup, uint64_t mib, int16_t score, bool chosen) {
    ProcessUsage *p = add(pid, 1, cgroup, mib);

    p->score = score;
    usage.cgroups[cgroup].chosen_score = chosen ? score : 0;
    return p;
}

START_TEST(the_hog_goes_and_not_its_terminal) {
    add(10, 1, 0, 20);
    add(11, 10, 0, 2);
    for (pid_t pid = 20; pid < 40; pid++)
        add(pid, 11, 0, 1);
    add(40, 11, 0, 100);
    rank("");
    ck_assert_uint_eq(apps.n_apps, 1);
    assert_order(40);
    ck_assert_uint_eq(apps.apps[0].weight, 142 * MIB);
    ck_assert_uint_eq(apps.apps[0].n_processes, 23);
}

START_TEST(a_build_is_weighed_whole_and_loses_one_compiler) {
    add(10, 1, 0, 20);
    add(11, 10, 0, 2);
    add(12, 11, 0, 1);
    for (pid_t pid = 20; pid < 36; pid++)
        add(pid, 12, 0, pid == 25 ? 41 : 40);
    add(90, 1, 1, 300); /* heavier than any process of the build, but not than the build */
    rank("");
    assert_order(25, 90);
}

START_TEST(make_goes_with_compilers_that_are_too_small_to_help) {
    add(10, 1, 0, 20);
    add(11, 10, 0, 2);
    add(12, 11, 0, 1);
    for (pid_t pid = 20; pid < 84; pid++)
        add(pid, 12, 0, 10);
    rank("");
    assert_order(12);
}

START_TEST(a_shell_loses_a_job_however_many_and_small_they_are) {
    add(10, 1, 0, 3)->process_group = 10;
    for (pid_t pid = 20; pid < 84; pid++)
        add(pid, 10, 0, pid == 30 ? 11 : 10)->process_group = pid;
    usage.cgroups[0].ownable = false;
    rank("");
    assert_order(30);
}

START_TEST(a_parent_goes_once_it_keeps_replacing_what_is_killed) {
    add(10, 1, 0, 3);
    look(1000);
    for (pid_t pid = 20; pid < 24; pid++) {
        ProcessUsage *worker = add(pid, 10, 0, 0);

        grow(worker, 200, 1000);
        rank("");
        assert_order(pid < 23 ? pid : 10);
        past_kills_add(&past, &apps, apps.apps, false, usage.time);
        worker->cgroup = NO_INDEX;
    }

    look(31000);
    grow(add(30, 10, 0, 0), 200, 1000);
    rank("");
    assert_order(30);
}

START_TEST(a_chain_of_processes_is_ranked_however_deep_it_is) {
    for (pid_t pid = 2; pid < 8002; pid++)
        add(pid, pid - 1, 0, pid == 8001 ? 500 : 0);
    rank("");
    assert_order(8001);
}

START_TEST(of_unrelated_trees_the_heaviest_goes) {
    add(10, 1, 0, 100);
    add(11, 1, 0, 1);
    add(12, 11, 0, 110);
    add(13, 1, 0, 100);
    rank("");
    ck_assert_uint_eq(apps.n_apps, 1);
    assert_order(12);
}

START_TEST(of_equal_jobs_a_vital_app_loses_one_and_an_expendable_one_all) {
    for (int16_t score = 0; score <= 900; score += 900) {
        start_device();
        add(10, 1, 0, 2)->score = score;
        for (pid_t pid = 11; pid <= 13; pid++)
            add(pid, 10, 0, 90 + (uint64_t) pid)->score = score;
        rank("");
        assert_order(score == 0 ? 13 : 10);
    }
}

START_TEST(order_within_a_score) {
    const uint64_t mib[] = { 50, 9, 5, 2, 1, 60 }, sequences[] = { 0, 7, 3, 0, 0, 0 };

    for (int32_t i = 0; i < 6; i++)
        add_scored(10 + i, i, mib[i], 900, false)->sequence = sequences[i];

    usage.processes[3].frozen = usage.processes[4].over_limit = true;

    for (int heaviest = 0; heaviest < 2; heaviest++) {
        rank(heaviest ? "ro.lmk.kill_heaviest_task=true" : "");
        if (heaviest)
            assert_order(14, 13, 15, 10, 11, 12);
        else
            assert_order(14, 13, 12, 11, 15, 10);
    }
}

START_TEST(registered_siblings_are_separate_apps) {
    add(10, 1, 0, 5);
    add(11, 10, 0, 30)->sequence = 2;
    add(12, 10, 0, 10)->sequence = 1;
    add(13, 12, 0, 3);
    FOREACH_ARRAY(p, usage.processes, usage.n_processes)
        p->score = 900;
    rank("");
    assert_order(12, 11, 10);
    ck_assert_uint_eq(apps.apps[0].weight, 13 * MIB);
}

START_TEST(a_circle_of_parents_ends) {
    add(10, 11, 0, 5);
    add(11, 10, 0, 5);
    rank("");
    ck_assert_uint_eq(apps.n_apps, 1);
    ck_assert_uint_eq(apps.apps[0].weight, 10 * MIB);
}

START_TEST(a_browser_is_one_vital_app_whatever_it_calls_its_processes) {
    add(10, 1, 0, 60);
    add(11, 10, 0, 30)->score = 200;
    add(12, 10, 0, 30)->score = 300;
    add(13, 10, 0, 5)->score = 301;
    rank("");
    assert_order(13, 10);
    ck_assert(apps.apps[0].expendable && !apps.apps[1].expendable && !apps.apps[1].chosen);
    ck_assert_uint_eq(apps.apps[1].weight, 120 * MIB);
}

START_TEST(a_chosen_score_is_expendable_sooner_than_a_found_one) {
    add_scored(10, 0, 500, 300, false);
    add_scored(11, 1, 10, 201, true);
    add_scored(12, 2, 10, 200, true);
    rank("");
    assert_order(11, 10, 12);
    ck_assert_int_eq(app_reach(&apps.apps[1]), 200);

    rank("ro.lmk.strict_order=true");
    assert_order(10, 11, 12);
    ck_assert_int_eq(app_reach(&apps.apps[0]), 300);
}

START_TEST(without_growth_the_score_is_a_bias_but_chosen_scores_keep_their_order) {
    add_scored(10, 0, 250, 0, false);
    add_scored(11, 1, 20, 200, false);
    add_scored(12, 2, 60, 200, false);
    rank("");
    assert_order(12, 10, 11);

    add_scored(13, 3, 400, 0, false)->sequence = 1;
    add_scored(14, 4, 1, 100, true);
    usage_before.time = 0; /* as if lmkd had just started */
    rank("");
    assert_order(14, 13, 12, 10, 11);
}

START_TEST(a_main_process_is_as_important_as_what_systemd_would_stop_with_it) {
    usage.cgroups[0].service = usage.cgroups[1].service = true;
    add(10, 1, 0, 50)->score = 900;
    add(11, 10, 0, 5)->sequence = 1;
    add(20, 1, 1, 50)->score = 900;
    add(21, 20, 1, 5)->score = -1;
    add(30, 1, 2, 50)->score = 900; /* a scope has no main process */
    add(31, 30, 2, 5)->score = -1;
    rank("");
    assert_order(30, 10, 11);
    ck_assert(!apps.apps[1].expendable && apps.apps[3].protected);
}

START_TEST(a_full_table_loses_its_smallest_processes) {
    ProcessUsage processes[] = { { .pid = 1, .anon = 9 * MIB },
                                 { .pid = 2, .anon = KIB },
                                 { .pid = 3, .unnamed_shmem = GIB },
                                 { .pid = 4, .swap = 2 * MIB },
                                 { .pid = 5, .anon = 40 * MIB } };
    UsageTable table = { .processes = processes, .n_processes = ELEMENTSOF(processes) };

    usage_table_drop_small(&table, 3);
    ck_assert(table.n_processes == 2 && processes[0].pid == 3 && processes[1].pid == 5);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_full_table_loses_its_smallest_processes);
    tcase_add_checked_fixture(tests, start_device, NULL);
    tcase_add_test(tests, the_hog_goes_and_not_its_terminal);
    tcase_add_test(tests, a_build_is_weighed_whole_and_loses_one_compiler);
    tcase_add_test(tests, make_goes_with_compilers_that_are_too_small_to_help);
    tcase_add_test(tests, a_shell_loses_a_job_however_many_and_small_they_are);
    tcase_add_test(tests, a_parent_goes_once_it_keeps_replacing_what_is_killed);
    tcase_add_test(tests, a_chain_of_processes_is_ranked_however_deep_it_is);
    tcase_add_test(tests, of_unrelated_trees_the_heaviest_goes);
    tcase_add_test(tests, of_equal_jobs_a_vital_app_loses_one_and_an_expendable_one_all);
    tcase_add_test(tests, order_within_a_score);
    tcase_add_test(tests, registered_siblings_are_separate_apps);
    tcase_add_test(tests, a_circle_of_parents_ends);
    tcase_add_test(tests, a_browser_is_one_vital_app_whatever_it_calls_its_processes);
    tcase_add_test(tests, a_chosen_score_is_expendable_sooner_than_a_found_one);
    tcase_add_test(tests, without_growth_the_score_is_a_bias_but_chosen_scores_keep_their_order);
    tcase_add_test(tests, a_main_process_is_as_important_as_what_systemd_would_stop_with_it);
}
