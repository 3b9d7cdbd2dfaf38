/* Which of a victim's relatives go with it. */
#include "policy/choice/relatives.h"
#include "unit.h"

static const App vital = { .n_processes = 2 };
static const Candidate found;

START_TEST(only_a_lower_score_that_was_chosen_shelters) {
    ck_assert(!relative_is_spared(&found, 0, false, &vital, 200));
    ck_assert(!relative_is_spared(NULL, 0, false, &vital, 200));
    ck_assert(relative_is_spared(&found, 0, true, &vital, 200));
    ck_assert(relative_is_spared(&found, -1, false, &vital, 200));
    ck_assert(relative_is_spared(&(Candidate){ .chosen = true }, 100, false, &vital, 200));
    ck_assert(!relative_is_spared(&(Candidate){ .chosen = true }, 200, true, &vital, 200));
}

START_TEST(any_lower_score_shelters_from_a_requested_kill_and_from_the_end_of_many_children) {
    ck_assert(relative_is_spared(NULL, 0, false, NULL, 200));
    ck_assert(!relative_is_spared(NULL, 200, false, NULL, 200));
    ck_assert(relative_is_spared(&found, 0, false, &(App){ .whole = true, .expendable = true }, 900));
    ck_assert(!relative_is_spared(&found, 0, false, &(App){ .whole = true }, 200));
}

START_TEST(a_focused_relative_goes_only_with_the_focused_app) {
    const Candidate focused = { .focused = true };

    ck_assert(relative_is_spared(&focused, 900, false, &vital, 200));
    ck_assert(!relative_is_spared(&focused, 900, false, &(App){ .focused = true }, 200));
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, only_a_lower_score_that_was_chosen_shelters);
    tcase_add_test(tests, any_lower_score_shelters_from_a_requested_kill_and_from_the_end_of_many_children);
    tcase_add_test(tests, a_focused_relative_goes_only_with_the_focused_app);
}
