/* Which verdicts are reason enough to kill a vital app. */
#include "apps.h"

static const Verdict running_out = { KILL_LOW_AVAILABLE, .min_score = 0 };
static const Verdict predicted = { KILL_WORKING_SET, .min_score = SCORE_PERCEPTIBLE + 1 };
static const Verdict thrashing = { KILL_WORKING_SET, .min_score = SCORE_PERCEPTIBLE + 1,
                                   .harm = HARM_THRASHING };
static const Verdict slow_swap = { KILL_WORKING_SET, .min_score = SCORE_NONE, .harm = HARM_SLOW_SWAP };

static ProcessUsage *foreground, *daemon_process, *leak;

static void start_leak(void) {
    start_device();
    daemon_process = add(9, 1, 2, 2);
    foreground = add(10, 1, 0, 400);
    foreground->file = 100 * MIB;
    look(1000);
    look(1000);
    leak = add(11, 1, 1, 0);
    grow(leak, 310, 12000);
}

static void stall(ProcessUsage *p, usec_t milliseconds) {
    p->major_faults += milliseconds;
    usage.cgroups[p->cgroup].memory_stall += milliseconds * USEC_PER_MSEC;
}

/* The first that the verdict would kill, or 0. */
static pid_t victim(const Verdict *verdict, const char *configuration) {
    rank(configuration);
    for (size_t i = 0; i < ranking.n_apps; i++)
        if (blame_allows(&ranking, &ranking.apps[i], verdict))
            return head(i);
    return 0;
}

START_TEST(a_prediction_alone_kills_no_vital_app) {
    ck_assert_int_eq(victim(&predicted, ""), 0);
    ck_assert_int_eq(victim(&thrashing, ""), 0);
    ck_assert_int_eq(victim(&running_out, ""), 11);
}

START_TEST(the_app_to_blame_dies_when_another_is_hurt) {
    char why[BLAME_TEXT_MAX];

    stall(foreground, 100);
    look(100);
    ck_assert_int_eq(victim(&thrashing, ""), 0);
    stall(foreground, 300);
    look(300);
    ck_assert_int_eq(victim(&predicted, ""), 0);
    ck_assert_int_eq(victim(&thrashing, ""), 11);
    ck_assert_ptr_eq(blame_find_hurt(&ranking), foreground);
    blame_explain(&ranking, &ranking.apps[0], "player", why);
    ck_assert_str_eq(why, "grew by 310 MiB in 11 s; 'player' was stalling");

    look(3000);
    ck_assert_int_eq(victim(&thrashing, ""), 0);
}

START_TEST(slow_swap_costs_only_an_app_that_is_still_growing) {
    stall(foreground, 1000);
    look(1000);
    ck_assert_int_eq(victim(&slow_swap, ""), 11);

    stall(foreground, 10000);
    look(10000);
    ck_assert_int_eq(victim(&slow_swap, ""), 0);
    ck_assert_int_eq(victim(&thrashing, ""), 11);
}

START_TEST(an_app_that_hurts_only_itself_lives) {
    stall(leak, 2000);
    stall(daemon_process, 700);
    look(2000);
    ck_assert_int_eq(victim(&thrashing, ""), 0);
}

START_TEST(a_job_that_never_fitted_is_not_hurt_and_excuses_the_daemons_that_it_stalls) {
    ProcessUsage *job = add(12, 1, 3, 1);

    job->file = 40 * MIB;
    stall(job, 1000);
    stall(daemon_process, 1000);
    look(1000);
    ck_assert_int_eq(victim(&thrashing, ""), 0);

    stall(job, 1000);
    stall(foreground, 1000);
    look(1000);
    ck_assert_int_eq(victim(&thrashing, ""), 11);
}

START_TEST(a_launch_is_hurt_by_waiting_for_memory_and_not_by_reading_its_code) {
    ProcessUsage *launch = add(12, 1, 3, 1);

    launch->major_faults = 100;
    usage.cgroups[3].io_stall = 500 * USEC_PER_MSEC;
    look(500);
    ck_assert_int_eq(victim(&thrashing, ""), 0);

    launch->blocked = true;
    launch->major_faults += 10;
    usage.cgroups[3].memory_stall = 500 * USEC_PER_MSEC;
    look(500);
    ck_assert_int_eq(victim(&thrashing, ""), 11);
}

START_TEST(nobody_vital_dies_for_a_protected_app) {
    leak->score = -500;
    ck_assert_int_eq(victim(&running_out, ""), 0);
    ck_assert_int_eq(victim(&running_out, "ro.lmk.runaway_min_score=-499"), 0);
    ck_assert_int_eq(victim(&running_out, "ro.lmk.runaway_min_score=-500"), 11);
    ck_assert_int_eq(victim(&running_out, "ro.lmk.strict_order=true"), 10);

    daemon_process->score = 900;
    ck_assert_int_eq(victim(&running_out, ""), 9);
}

START_TEST(nobody_vital_dies_while_the_culprit_is_giving_its_memory_back) {
    leak->cgroup = NO_INDEX;
    look(10);
    look(2000);
    ck_assert_int_eq(victim(&running_out, ""), 0);
    look(2000);
    ck_assert_int_eq(victim(&running_out, ""), 10);
}

START_TEST(an_operators_floor_reaches_no_bystander) {
    foreground->score = daemon_process->score = -100;
    leak->score = SCORE_MIN;
    ck_assert_int_eq(victim(&running_out, "ro.lmk.runaway_min_score=-999"), 0);
}

START_TEST(a_higher_chosen_score_goes_first_only_for_a_chosen_culprit) {
    daemon_process->score = usage.cgroups[2].chosen_score = 200;
    ck_assert_int_eq(victim(&running_out, ""), 11);
    leak->sequence = 1;
    ck_assert_int_eq(victim(&running_out, ""), 9);

    stall(daemon_process, 1000);
    look(1000);
    ck_assert_int_eq(victim(&thrashing, ""), 0);
}

START_TEST(the_focused_app_dies_only_if_it_is_to_blame) {
    leak->visibility = VISIBILITY_FOCUSED;
    ck_assert_int_eq(victim(&running_out, ""), 11);

    /* Nobody has grown for an hour, and it is the heaviest. */
    leak->visibility = VISIBILITY_UNKNOWN;
    foreground->visibility = VISIBILITY_FOCUSED;
    look(3600000);
    ck_assert_int_eq(victim(&running_out, ""), 11);
    leak->score = daemon_process->score = -100;
    ck_assert_int_eq(victim(&running_out, ""), 0);
    ck_assert_int_eq(victim(&running_out, "ro.lmk.strict_order=true"), 10);
}

START_TEST(a_focused_app_does_not_die_for_a_hidden_one) {
    leak->visibility = VISIBILITY_FOCUSED;
    foreground->visibility = VISIBILITY_HIDDEN;
    stall(foreground, 500);
    grow(leak, 20, 500);
    stall(foreground, 500);
    look(500);
    grow(leak, 20, 50);
    ck_assert_int_eq(victim(&thrashing, ""), 0);
    foreground->visibility = VISIBILITY_VISIBLE;
    ck_assert_int_eq(victim(&thrashing, ""), 11);
}

START_TEST(a_short_stall_counts_in_the_focused_app) {
    stall(foreground, 100);
    look(100);
    ck_assert_int_eq(victim(&thrashing, ""), 0);
    foreground->visibility = VISIBILITY_FOCUSED;
    ck_assert_int_eq(victim(&thrashing, ""), 11);
}

START_TEST(an_avoided_app_dies_only_while_it_alone_grows_or_when_it_is_the_last) {
    leak->preference = PREFERENCE_AVOID;
    ck_assert_int_eq(victim(&running_out, ""), 11);

    for (int i = 0; i < 10; i++) {
        leak->anon += 10 * MIB;
        daemon_process->anon += 3 * MIB;
        look(100);
    }
    ck_assert_int_eq(victim(&running_out, ""), 9);

    look(3600000);
    ck_assert_int_eq(victim(&running_out, ""), 10);
    foreground->score = daemon_process->score = -100;
    ck_assert_int_eq(victim(&running_out, ""), 11);
}

START_TEST(a_preferred_app_goes_before_the_one_to_blame_but_not_for_a_prediction) {
    foreground->preference = PREFERENCE_PREFER;
    ck_assert_int_eq(victim(&predicted, ""), 0);
    ck_assert_int_eq(victim(&running_out, ""), 10);
}

START_TEST(nobody_dies_for_an_ignored_app) {
    usage.cgroups[leak->cgroup].preference = PREFERENCE_IGNORE;
    ck_assert_int_eq(victim(&running_out, ""), 0);
}

void add_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, start_leak, NULL);
    tcase_add_test(tests, a_prediction_alone_kills_no_vital_app);
    tcase_add_test(tests, the_app_to_blame_dies_when_another_is_hurt);
    tcase_add_test(tests, slow_swap_costs_only_an_app_that_is_still_growing);
    tcase_add_test(tests, an_app_that_hurts_only_itself_lives);
    tcase_add_test(tests, a_job_that_never_fitted_is_not_hurt_and_excuses_the_daemons_that_it_stalls);
    tcase_add_test(tests, a_launch_is_hurt_by_waiting_for_memory_and_not_by_reading_its_code);
    tcase_add_test(tests, nobody_vital_dies_for_a_protected_app);
    tcase_add_test(tests, nobody_vital_dies_while_the_culprit_is_giving_its_memory_back);
    tcase_add_test(tests, an_operators_floor_reaches_no_bystander);
    tcase_add_test(tests, a_higher_chosen_score_goes_first_only_for_a_chosen_culprit);
    tcase_add_test(tests, the_focused_app_dies_only_if_it_is_to_blame);
    tcase_add_test(tests, a_focused_app_does_not_die_for_a_hidden_one);
    tcase_add_test(tests, a_short_stall_counts_in_the_focused_app);
    tcase_add_test(tests, an_avoided_app_dies_only_while_it_alone_grows_or_when_it_is_the_last);
    tcase_add_test(tests, a_preferred_app_goes_before_the_one_to_blame_but_not_for_a_prediction);
    tcase_add_test(tests, nobody_dies_for_an_ignored_app);
}
