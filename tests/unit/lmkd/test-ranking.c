#include "ranking.h"
#include "unit.h"

static Candidate all[80];
static App apps[ELEMENTSOF(all)];
static size_t n;

/* Pids must rise from call to call. */
static Candidate *add(pid_t pid, pid_t ppid, int cgroup, uint64_t mib) {
    all[n] = (Candidate){ .pid = pid, .ppid = ppid, .cgroup = cgroup, .weight = mib * MIB };
    return &all[n++];
}

static pid_t head(size_t rank) {
    return all[apps[rank].head].pid;
}

START_TEST(the_hog_goes_and_not_its_terminal) {
    add(10, 1, 0, 20);
    add(11, 10, 0, 2);
    for (pid_t pid = 20; pid < 40; pid++)
        add(pid, 11, 0, 1);
    add(40, 11, 0, 100);
    ck_assert_uint_eq(ranking_run(all, n, false, apps), 1);
    ck_assert_int_eq(head(0), 40);
    ck_assert_uint_eq(apps[0].weight, 142 * MIB);
    ck_assert_uint_eq(apps[0].n_processes, 23);
}

START_TEST(make_goes_with_its_compilers) {
    add(10, 1, 0, 20);
    add(11, 10, 0, 2);
    add(12, 11, 0, 1);
    for (pid_t pid = 20; pid < 84; pid++)
        add(pid, 12, 0, 10);
    add(90, 1, (int) n, 300); /* heavier than any process of the build, but not than the build */
    ck_assert_uint_eq(ranking_run(all, n, false, apps), 2);
    ck_assert_int_eq(head(0), 12);
    ck_assert_int_eq(head(1), 90);
}

START_TEST(of_unrelated_trees_the_heaviest_goes) {
    add(10, 1, 0, 10);
    add(11, 1, 0, 1);
    add(12, 11, 0, 11);
    add(13, 1, 0, 10);
    ck_assert_uint_eq(ranking_run(all, n, false, apps), 1);
    ck_assert_int_eq(head(0), 12);
}

START_TEST(order_within_a_score) {
    add(10, 1, 0, 50);
    add(11, 1, 1, 9)->sequence = 7;
    add(12, 1, 2, 5)->sequence = 3;
    add(13, 1, 3, 2)->frozen = true;
    add(14, 1, 4, 1)->over_limit = true;
    add(15, 1, 5, 60);

    const pid_t by_age[] = { 14, 13, 12, 11, 15, 10 }, by_weight[] = { 14, 13, 15, 10, 11, 12 };
    for (int heaviest = 0; heaviest < 2; heaviest++) {
        ck_assert_uint_eq(ranking_run(all, n, heaviest, apps), n);
        for (size_t i = 0; i < n; i++)
            ck_assert_int_eq(head(i), heaviest ? by_weight[i] : by_age[i]);
    }
}

START_TEST(registered_siblings_are_separate_apps) {
    add(10, 1, 0, 5);
    add(11, 10, 0, 30)->sequence = 2;
    add(12, 10, 0, 10)->sequence = 1;
    add(13, 12, 0, 3);
    ck_assert_uint_eq(ranking_run(all, n, false, apps), 3);
    ck_assert_int_eq(head(0), 12);
    ck_assert_uint_eq(apps[0].weight, 13 * MIB);
    ck_assert_int_eq(head(1), 11);
    ck_assert_int_eq(head(2), 10);
}

START_TEST(a_circle_of_parents_ends) {
    add(10, 11, 0, 5);
    add(11, 10, 0, 5);
    ck_assert_uint_eq(ranking_run(all, n, false, apps), 1);
    ck_assert_uint_eq(all[apps[0].head].subtree, 10 * MIB);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, the_hog_goes_and_not_its_terminal);
    tcase_add_test(tests, make_goes_with_its_compilers);
    tcase_add_test(tests, of_unrelated_trees_the_heaviest_goes);
    tcase_add_test(tests, order_within_a_score);
    tcase_add_test(tests, registered_siblings_are_separate_apps);
    tcase_add_test(tests, a_circle_of_parents_ends);
}
