/* Which app a verdict costs, and what is said of the others. */
#include "apps.h"

static const Verdict exhausted = { KILL_LOW_AVAILABLE, .min_score = 0, RULE_EXHAUSTED };
static const Verdict forecast = { KILL_WORKING_SET, .min_score = SCORE_PERCEPTIBLE + 1, RULE_FORECAST };
static const Verdict harm = { KILL_WORKING_SET, .min_score = 0, RULE_HARM };

static ProcessUsage *foreground, *daemon_process, *leak;
static Choice choice;

static void start_leak(void) {
    start_device();
    daemon_process = add(9, 1, 2, 20);
    foreground = add(10, 1, 0, 400);
    foreground->file = 100 * MIB;
    look(1000);
    look(1000);
    leak = add(11, 1, 1, 0);
    grow(leak, 310, 12000);
}

static pid_t victim(const Verdict *verdict, const char *configuration) {
    const Settings settings = settings_from(configuration);

    rank(configuration);
    choice = choice_make(&apps, params_under_test(), &settings, &past, verdict);
    return choice.victim ? apps_head(&apps, choice.victim)->pid : 0;
}

static void kill_victim(const Verdict *verdict, pid_t expected, const char *configuration) {
    ck_assert_int_eq(victim(verdict, configuration), expected);
    past_kills_add(&past, &apps, choice.victim, false, usage.time);
    usage.processes[choice.victim->head].cgroup = NO_INDEX;
}

static const char *status(const ProcessUsage *p) {
    FOREACH_ARRAY(app, apps.apps, apps.n_apps)
        if (apps_head(&apps, app) == p)
            return app->status;
    return "no app";
}

START_TEST(an_estimate_costs_no_vital_app) {
    ck_assert_int_eq(victim(&forecast, ""), 0);
    ck_assert_str_eq(status(leak), "it is next");
    ck_assert_str_eq(status(foreground), "it is not to blame");

    leak->visibility = VISIBILITY_HIDDEN;
    foreground->visibility = VISIBILITY_FOCUSED;
    ck_assert_int_eq(victim(&forecast, ""), 0);
    ck_assert_int_eq(victim(&exhausted, ""), 11);
    ck_assert_str_eq(status(leak), "it is the victim");
}

START_TEST(harm_costs_the_app_to_blame_and_nobody_if_none_is) {
    const Settings settings = settings_from("");
    char why[CHOICE_TEXT_MAX];

    ck_assert_int_eq(victim(&harm, ""), 11);
    choice_explain(&apps, &settings, choice.victim, "player", why);
    ck_assert_str_eq(why, "grew by 310 MiB in 12 s; 'player' was stalling");

    let_growth_fade();
    ck_assert_int_eq(victim(&harm, ""), 0);
}

START_TEST(nobody_vital_dies_for_a_protected_app) {
    leak->score = -500;
    ck_assert_int_eq(victim(&exhausted, ""), 0);
    ck_assert_ptr_null(choice.next);
    ck_assert_str_eq(status(leak), "it is protected");
    ck_assert_int_eq(victim(&exhausted, "ro.lmk.runaway_min_score=-499"), 0);
    ck_assert_int_eq(victim(&exhausted, "ro.lmk.runaway_min_score=-500"), 11);
    ck_assert_int_eq(victim(&exhausted, "ro.lmk.strict_order=true"), 10);

    daemon_process->score = 900;
    usage.cgroups[2].chosen_score = 900;
    ck_assert_int_eq(victim(&exhausted, ""), 9);
}

START_TEST(nobody_vital_dies_while_the_culprit_is_giving_its_memory_back) {
    leak->cgroup = NO_INDEX;
    leak->exiting = true;
    look(10);
    look(1900);
    ck_assert_int_eq(victim(&exhausted, ""), 0);
    look(200);
    ck_assert_int_eq(victim(&exhausted, ""), 10);
}

START_TEST(nobody_vital_dies_just_after_the_culprit_has_gone_unless_another_grows) {
    kill_victim(&exhausted, 11, "");
    look(100);
    ck_assert_int_eq(victim(&exhausted, ""), 0);
    grow(daemon_process, 50, 500);
    ck_assert_int_eq(victim(&exhausted, ""), 9);
}

START_TEST(an_operators_floor_reaches_no_bystander) {
    foreground->score = daemon_process->score = -100;
    leak->score = SCORE_MIN;
    ck_assert_int_eq(victim(&exhausted, "ro.lmk.runaway_min_score=-999"), 0);
}

START_TEST(a_higher_chosen_score_goes_first_only_for_a_chosen_culprit) {
    daemon_process->score = usage.cgroups[2].chosen_score = 200;
    ck_assert_int_eq(victim(&exhausted, ""), 11);
    leak->sequence = 1;
    ck_assert_int_eq(victim(&exhausted, ""), 9);
}

START_TEST(the_focused_app_dies_only_if_it_is_to_blame) {
    leak->visibility = VISIBILITY_FOCUSED;
    ck_assert_int_eq(victim(&exhausted, ""), 11);

    /* Nobody is to blame, and it is the heaviest. */
    leak->visibility = VISIBILITY_UNKNOWN;
    foreground->visibility = VISIBILITY_FOCUSED;
    let_growth_fade();
    ck_assert_int_eq(victim(&exhausted, ""), 11);
    ck_assert_str_eq(status(foreground), "it has the focus");
    leak->score = daemon_process->score = -100;
    ck_assert_int_eq(victim(&exhausted, ""), 0);
    ck_assert_int_eq(victim(&exhausted, "ro.lmk.strict_order=true"), 10);
}

START_TEST(an_avoided_app_goes_after_every_other_that_could_help) {
    leak->preference = PREFERENCE_AVOID;
    ck_assert_int_eq(victim(&exhausted, ""), 10);
    ck_assert_str_eq(status(leak), "it is to be avoided");

    /* The daemon's death would not make room for what the leak is about to take. */
    foreground->score = -100;
    ck_assert_int_eq(victim(&exhausted, ""), 11);
}

START_TEST(a_preferred_app_goes_before_the_one_to_blame_but_not_on_an_estimate) {
    foreground->preference = PREFERENCE_PREFER;
    ck_assert_int_eq(victim(&forecast, ""), 0);
    ck_assert_int_eq(victim(&exhausted, ""), 10);
}

START_TEST(a_small_preferred_app_goes_before_a_small_leak_but_not_before_one_that_holds_most_of_ram) {
    daemon_process->preference = PREFERENCE_PREFER;
    ck_assert_int_eq(victim(&exhausted, ""), 9);
    grow(leak, 210, 8000);
    ck_assert_int_eq(victim(&exhausted, ""), 11);
}

START_TEST(nobody_dies_for_an_ignored_app) {
    usage.cgroups[leak->cgroup].preference = PREFERENCE_IGNORE;
    ck_assert_int_eq(victim(&exhausted, ""), 0);
}

START_TEST(an_app_that_is_too_small_to_help_is_passed_over_unless_its_score_was_chosen) {
    ProcessUsage *sidecar = add(12, 1, 3, 2);

    sidecar->score = 999;
    leak->score = 875;
    ck_assert_int_eq(victim(&forecast, ""), 11);
    ck_assert_str_eq(status(sidecar), "it is too small to help");
    usage.cgroups[3].chosen_score = 999;
    ck_assert_int_eq(victim(&forecast, ""), 12);
}

START_TEST(a_unit_that_comes_back_is_not_killed_again_while_another_has_more_to_give) {
    look(60000);
    grow(add(12, 1, 3, 0), 90, 500);
    kill_victim(&exhausted, 12, "");
    look(1000);

    ProcessUsage *again = add(13, 1, 3, 0);
    grow(again, 90, 500);
    ck_assert_int_eq(victim(&exhausted, ""), 11);
    ck_assert_contains(status(again), "it has come back after a kill");
}

START_TEST(kills_stop_when_no_app_made_the_shortage_and_one_did_not_end_it) {
    let_growth_fade();
    kill_victim(&exhausted, 10, "");
    look(10);
    look(29000);
    ck_assert_int_eq(victim(&exhausted, ""), 0);
    ck_assert(choice.passed_over);
    look(2000);
    ck_assert_int_eq(victim(&exhausted, ""), 11);
}

START_TEST(an_app_that_cannot_be_signalled_is_not_chosen_again) {
    add(12, 1, 3, 50)->score = 900;
    ck_assert_int_eq(victim(&exhausted, ""), 12);
    past_kills_add(&past, &apps, choice.victim, true, usage.time);
    ck_assert_int_eq(victim(&exhausted, ""), 11);
}

START_TEST(a_runaway_goes_first_once_it_has_used_up_what_a_kill_freed) {
    const char *runaway_first = "ro.lmk.runaway_first=true";

    leak->score = 500;
    add(12, 1, 3, 50)->score = 900;
    add(13, 1, 4, 50)->score = 950;
    kill_victim(&forecast, 13, runaway_first);
    grow(leak, 10, 500);
    ck_assert_int_eq(victim(&forecast, runaway_first), 12);
    grow(leak, 40, 500);
    ck_assert_int_eq(victim(&forecast, runaway_first), 11);
    ck_assert_int_eq(victim(&forecast, ""), 12);
}

static ProcessUsage *browser, *page;

/* The page has given itself a score, and weighs most. */
static void start_browser(int16_t declared, int16_t of_page) {
    start_device();
    usage.cgroups[3].service = true;
    browser = add(20, 1, 3, 30);
    browser->score = add(21, 20, 3, 5)->score = declared;
    browser->sequence = 1;
    page = add(22, 21, 3, 200);
    page->score = of_page;
    add(23, 1, 4, 40)->score = 500;
}

START_TEST(a_cached_browser_goes_first_and_whole) {
    start_browser(900, 300);
    ck_assert_int_eq(victim(&forecast, ""), browser->pid);
    ck_assert(choice.victim->n_processes == 3 && choice.victim->freeable == 235 * MIB);

    /* A negative score is not raised, and shelters the main process, without which systemd would stop it. */
    page->score = -1;
    ck_assert_int_eq(victim(&forecast, ""), 21);
    ck_assert_uint_eq(choice.victim->n_processes, 1);
}

START_TEST(a_page_ends_its_unit_only_if_nothing_there_is_more_important) {
    start_browser(0, 300);
    usage.processes[3].cgroup = NO_INDEX;
    ck_assert_int_eq(victim(&exhausted, ""), page->pid);
    ck_assert(choice.victim->ends_unit);

    page->score = 1000;
    ck_assert_int_eq(victim(&forecast, ""), page->pid);
    ck_assert(!choice.victim->ends_unit);

    page->score = 300;
    for (int obstacle = 0; obstacle < 3; obstacle++) {
        ProcessUsage *helper = &usage.processes[1];

        helper->inhibited = obstacle == 0;
        helper->score = obstacle == 1 ? -100 : 0;
        helper->sequence = obstacle == 2 ? 2 : 0;
        ck_assert_int_eq(victim(&exhausted, ""), page->pid);
        ck_assert(!choice.victim->ends_unit);
    }
}

START_TEST(an_estimate_takes_no_member_of_a_vital_unit_that_dies_whole) {
    start_browser(0, 1000);
    usage.processes[3].cgroup = NO_INDEX;
    usage.cgroups[3].oom_group = true;
    ck_assert_int_eq(victim(&forecast, ""), 0);
    ck_assert_int_eq(victim(&exhausted, ""), page->pid);
    ck_assert(choice.victim->ends_unit);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_cached_browser_goes_first_and_whole);
    tcase_add_test(tests, a_page_ends_its_unit_only_if_nothing_there_is_more_important);
    tcase_add_test(tests, an_estimate_takes_no_member_of_a_vital_unit_that_dies_whole);
    tcase_add_checked_fixture(tests, start_leak, NULL);
    tcase_add_test(tests, an_estimate_costs_no_vital_app);
    tcase_add_test(tests, harm_costs_the_app_to_blame_and_nobody_if_none_is);
    tcase_add_test(tests, nobody_vital_dies_for_a_protected_app);
    tcase_add_test(tests, nobody_vital_dies_while_the_culprit_is_giving_its_memory_back);
    tcase_add_test(tests, nobody_vital_dies_just_after_the_culprit_has_gone_unless_another_grows);
    tcase_add_test(tests, an_operators_floor_reaches_no_bystander);
    tcase_add_test(tests, a_higher_chosen_score_goes_first_only_for_a_chosen_culprit);
    tcase_add_test(tests, the_focused_app_dies_only_if_it_is_to_blame);
    tcase_add_test(tests, an_avoided_app_goes_after_every_other_that_could_help);
    tcase_add_test(tests, a_preferred_app_goes_before_the_one_to_blame_but_not_on_an_estimate);
    tcase_add_test(tests,
                   a_small_preferred_app_goes_before_a_small_leak_but_not_before_one_that_holds_most_of_ram);
    tcase_add_test(tests, nobody_dies_for_an_ignored_app);
    tcase_add_test(tests, an_app_that_is_too_small_to_help_is_passed_over_unless_its_score_was_chosen);
    tcase_add_test(tests, a_unit_that_comes_back_is_not_killed_again_while_another_has_more_to_give);
    tcase_add_test(tests, kills_stop_when_no_app_made_the_shortage_and_one_did_not_end_it);
    tcase_add_test(tests, an_app_that_cannot_be_signalled_is_not_chosen_again);
    tcase_add_test(tests, a_runaway_goes_first_once_it_has_used_up_what_a_kill_freed);
}
