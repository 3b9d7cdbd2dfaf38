/* Who counts as hurt by the app to blame. */
#include "apps.h"

static ProcessUsage *foreground, *daemon_process, *leak;

static void start_leak(void) {
    start_device();
    add(1, 0, 5, 4)->file = 8 * MIB;
    daemon_process = add(9, 1, 2, 2);
    foreground = add(10, 1, 0, 400);
    foreground->file = 100 * MIB;
    look(1000);
    look(1000);
    leak = add(11, 1, 1, 0);
    grow(leak, 310, 12000);
}

static pid_t hurt(const char *configuration) {
    const Settings settings = settings_from(configuration);

    rank(configuration);

    const Harm harm = harm_find(&apps, params_under_test(), &settings);
    return harm.hurt ? harm.hurt->pid : 0;
}

static void stand_still(ProcessUsage *p, usec_t milliseconds) {
    stall(p, milliseconds);
    look(milliseconds);
}

START_TEST(an_app_is_hurt_once_it_has_lost_its_budget_and_recovers_with_time) {
    stand_still(foreground, 450);
    ck_assert_int_eq(hurt(""), 0);
    ck_assert_int_eq(hurt("ro.lmk.stall_budget_ms=300"), 10);
    stand_still(foreground, 100);
    ck_assert_int_eq(hurt(""), 10);
    look(1000);
    ck_assert_int_eq(hurt(""), 0);
}

START_TEST(an_app_is_hurt_by_losing_a_third_of_its_time_for_good_but_not_a_fifth) {
    for (usec_t lost = 200; lost <= 330; lost += 130) {
        for (int second = 0; second < 20; second++) {
            stall(foreground, lost);
            look(1000);
        }
        ck_assert_int_eq(hurt(""), lost == 200 ? 0 : 10);
    }
}

START_TEST(the_app_in_front_has_a_tenth_of_the_budget) {
    foreground->visibility = VISIBILITY_FOCUSED;
    stand_still(foreground, 40);
    ck_assert_int_eq(hurt(""), 0);
    stand_still(foreground, 20);
    ck_assert_int_eq(hurt(""), 10);

    foreground->visibility = VISIBILITY_UNKNOWN;
    ck_assert_int_eq(hurt(""), 0);
    foreground->sequence = 1;
    ck_assert_int_eq(hurt(""), 10);
}

START_TEST(neither_the_culprit_nor_pid_1_nor_a_small_daemon_is_hurt) {
    stall(&usage.processes[0], 3000);
    stall(daemon_process, 3000);
    stand_still(leak, 3000);
    ck_assert_int_eq(hurt(""), 0);
}

START_TEST(the_culprits_own_pipeline_is_not_hurt_but_another_job_of_its_session_is) {
    foreground->cgroup = leak->cgroup;
    look(1000);
    stand_still(foreground, 1000);
    ck_assert_int_eq(hurt(""), 0);

    usage.cgroups[leak->cgroup].ownable = false;
    ck_assert_int_eq(hurt(""), 0);
    foreground->process_group = foreground->pid;
    ck_assert_int_eq(hurt(""), 10);
}

START_TEST(an_app_that_is_hidden_or_would_die_first_is_not_hurt) {
    stand_still(foreground, 1000);
    foreground->visibility = VISIBILITY_HIDDEN;
    ck_assert_int_eq(hurt(""), 0);
    foreground->visibility = VISIBILITY_VISIBLE;
    ck_assert_int_eq(hurt(""), 10);
    foreground->score = usage.cgroups[0].chosen_score = 200;
    leak->sequence = 1;
    ck_assert_int_eq(hurt(""), 0);
}

START_TEST(a_stall_at_the_apps_own_limit_is_no_harm) {
    usage.cgroups[foreground->cgroup].limit_events++;
    stand_still(foreground, 2000);
    ck_assert_int_eq(hurt(""), 0);
}

START_TEST(a_job_that_never_fitted_is_not_hurt) {
    ProcessUsage *job = add(12, 1, 3, 1);

    job->file = 40 * MIB;
    for (int second = 0; second < 10; second++)
        stand_still(job, 1000);
    ck_assert_int_eq(hurt(""), 0);
}

/* The first pass over a file that is too large looks as smooth as the start of any app. */
START_TEST(a_job_that_was_thrashing_already_is_not_hurt_by_a_newcomer) {
    ProcessUsage *job = add(12, 1, 3, 1);

    let_growth_fade();
    job->file = 200 * MIB;
    look(1000);
    ck_assert_uint_ge(job->fitted, 200 * MIB);
    stand_still(job, 1000);

    ProcessUsage *newcomer = add(13, 1, 4, 0);
    for (int step = 0; step < 5; step++) {
        newcomer->anon += 10 * MIB;
        stand_still(job, 200);
    }
    ck_assert_int_eq(to_blame(), 13);
    ck_assert_int_eq(hurt(""), 0);

    stall(job, 1000);
    stand_still(foreground, 1000);
    ck_assert_int_eq(hurt(""), 10);
}

START_TEST(an_app_that_has_not_yet_recovered_is_hurt_by_a_leak_that_comes_back) {
    stand_still(foreground, 1000);
    usage.n_processes--;
    stand_still(foreground, 200);
    stand_still(foreground, 200);

    leak = add(12, 1, 1, 0);
    for (int step = 0; step < 15; step++) {
        leak->anon += 20 * MIB;
        stand_still(foreground, 200);
        ck_assert_int_eq(hurt(""), 10);
    }
}

START_TEST(a_program_that_cannot_start_for_five_seconds_is_hurt) {
    ProcessUsage *launch = add(12, 1, 3, 1);

    look(1);
    launch->blocked = true;
    stand_still(launch, 4500);
    ck_assert_int_eq(hurt(""), 0);
    stand_still(launch, 1000);
    ck_assert_int_eq(hurt(""), 12);
}

START_TEST(reading_code_for_the_first_time_is_no_harm) {
    foreground->major_faults += 100;
    usage.cgroups[0].io_stall += USEC_PER_SEC;
    look(1000);
    ck_assert_int_eq(hurt(""), 0);

    foreground->major_faults += 40;
    usage.cgroups[0].io_stall += USEC_PER_SEC;
    usage.cgroups[0].refaults += 40;
    look(1000);
    ck_assert_int_eq(hurt(""), 10);
}

START_TEST(the_cpu_time_of_reading_pages_back_is_lost_too) {
    foreground->system_time += USEC_PER_SEC;
    foreground->major_faults += 2;
    usage.cgroups[0].refaults += 64;
    look(1000);
    ck_assert_int_eq(hurt(""), 0);

    foreground->system_time += USEC_PER_SEC;
    foreground->major_faults += 200;
    usage.cgroups[0].refaults += 6400;
    look(1000);
    ck_assert_int_eq(hurt(""), 10);
}

START_TEST(of_its_units_stall_a_process_gets_only_what_its_faults_could_have_taken) {
    add(12, 10, 0, 1);
    look(1);
    foreground->major_faults += 20;
    usage.cgroups[0].memory_stall += USEC_PER_SEC;
    look(1000);
    ck_assert_int_eq(hurt(""), 0);
}

START_TEST(a_job_that_loses_a_fifth_of_its_time_still_fits_and_one_that_loses_a_third_does_not) {
    ProcessUsage *job = add(12, 1, 3, 50);

    look(1);
    stall(job, 330);
    look(1000);
    ck_assert_uint_eq(job->fitted, 0);
    stall(job, 200);
    look(1000);
    ck_assert_uint_eq(job->fitted, 50 * MIB);
}

START_TEST(without_psi_major_faults_stand_for_the_stall) {
    usage.cgroups[0].has_pressure = false;
    foreground->major_faults += 300;
    look(1000);
    ck_assert_int_eq(hurt(""), 0);
    foreground->major_faults += 400;
    look(400);
    ck_assert_int_eq(hurt(""), 10);
}

void add_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, start_leak, NULL);
    tcase_add_test(tests, an_app_is_hurt_once_it_has_lost_its_budget_and_recovers_with_time);
    tcase_add_test(tests, an_app_is_hurt_by_losing_a_third_of_its_time_for_good_but_not_a_fifth);
    tcase_add_test(tests, the_app_in_front_has_a_tenth_of_the_budget);
    tcase_add_test(tests, neither_the_culprit_nor_pid_1_nor_a_small_daemon_is_hurt);
    tcase_add_test(tests, the_culprits_own_pipeline_is_not_hurt_but_another_job_of_its_session_is);
    tcase_add_test(tests, an_app_that_is_hidden_or_would_die_first_is_not_hurt);
    tcase_add_test(tests, a_stall_at_the_apps_own_limit_is_no_harm);
    tcase_add_test(tests, a_job_that_never_fitted_is_not_hurt);
    tcase_add_test(tests, a_job_that_was_thrashing_already_is_not_hurt_by_a_newcomer);
    tcase_add_test(tests, an_app_that_has_not_yet_recovered_is_hurt_by_a_leak_that_comes_back);
    tcase_add_test(tests, a_program_that_cannot_start_for_five_seconds_is_hurt);
    tcase_add_test(tests, reading_code_for_the_first_time_is_no_harm);
    tcase_add_test(tests, the_cpu_time_of_reading_pages_back_is_lost_too);
    tcase_add_test(tests, of_its_units_stall_a_process_gets_only_what_its_faults_could_have_taken);
    tcase_add_test(tests,
                   a_job_that_loses_a_fifth_of_its_time_still_fits_and_one_that_loses_a_third_does_not);
    tcase_add_test(tests, without_psi_major_faults_stand_for_the_stall);
}
