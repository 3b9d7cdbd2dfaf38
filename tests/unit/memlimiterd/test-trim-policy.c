#include "policy/trim-policy.h"
#include "unit.h"

static TrimHistory history;
static usec_t now = 100 * USEC_PER_SEC;

static TrimNotices step(LimitClass limit_class, Pressure pressure, bool about_to_freeze) {
    now += 10 * USEC_PER_MSEC;
    return trim_decide(&history, &(TrimSituation){ now, pressure, limit_class, about_to_freeze });
}

static TrimLevel level(LimitClass limit_class, Pressure pressure) {
    return step(limit_class, pressure, false).level;
}

START_TEST(rising_pressure_is_told_and_falling_is_not) {
    ck_assert_int_eq(level(CLASS_VISIBLE, PRESSURE_NONE), 0);
    ck_assert_int_eq(level(CLASS_VISIBLE, PRESSURE_LOW), 5);
    ck_assert_int_eq(level(CLASS_VISIBLE, PRESSURE_CRITICAL), 15);
    ck_assert_int_eq(level(CLASS_VISIBLE, PRESSURE_MEDIUM), 0);
    ck_assert_int_eq(level(CLASS_CACHED, PRESSURE_MEDIUM), 60);
    ck_assert_int_eq(level(CLASS_CACHED, PRESSURE_CRITICAL), 80);
    ck_assert_int_eq(level(CLASS_CACHED, PRESSURE_NONE), 0);
    ck_assert_int_eq(level(CLASS_NOT_VISIBLE, PRESSURE_MEDIUM), 10);
}

START_TEST(only_a_visible_app_is_hidden) {
    ck_assert_int_eq(step(CLASS_NOT_VISIBLE, PRESSURE_NONE, false).hidden, 0);
    step(CLASS_VISIBLE, PRESSURE_NONE, false);

    TrimNotices notices = step(CLASS_CACHED, PRESSURE_NONE, false);
    ck_assert_int_eq(notices.hidden, 20);
    ck_assert_int_eq(notices.level, 40);
}

START_TEST(a_level_is_repeated_only_after_ten_seconds) {
    ck_assert_int_eq(level(CLASS_VISIBLE, PRESSURE_LOW), 5);
    for (unsigned i = 0; i < 499; i++) {
        ck_assert_int_eq(level(CLASS_VISIBLE, PRESSURE_NONE), 0);
        ck_assert_int_eq(level(CLASS_VISIBLE, PRESSURE_LOW), 0);
    }
    level(CLASS_VISIBLE, PRESSURE_NONE);
    ck_assert_int_eq(level(CLASS_VISIBLE, PRESSURE_LOW), 5);
}

START_TEST(a_freeze_is_always_told_once) {
    ck_assert_int_eq(level(CLASS_CACHED, PRESSURE_NONE), 40);
    ck_assert_int_eq(step(CLASS_CACHED, PRESSURE_NONE, true).level, 0);
    level(CLASS_NOT_VISIBLE, PRESSURE_NONE);
    ck_assert_int_eq(level(CLASS_CACHED, PRESSURE_NONE), 0);

    ck_assert_int_eq(step(CLASS_CACHED, PRESSURE_NONE, true).level, 40);
    ck_assert_uint_eq(history.safe_at, now + 500 * USEC_PER_MSEC);
    ck_assert_int_eq(step(CLASS_CACHED, PRESSURE_NONE, true).level, 0);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, rising_pressure_is_told_and_falling_is_not);
    tcase_add_test(tests, only_a_visible_app_is_hidden);
    tcase_add_test(tests, a_level_is_repeated_only_after_ten_seconds);
    tcase_add_test(tests, a_freeze_is_always_told_once);
}
