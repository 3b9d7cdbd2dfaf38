#include "monitor/hot-pages.h"
#include "unit.h"

/* Whether the bits may be cleared after so many MiB were taken in 200 ms, with so many free. */
static bool may_clear(uint64_t taken_mib, uint64_t free_mib) {
    const UsageTable before = { .time = USEC_PER_SEC, .used = 100 * MIB, .margin = 10 * MIB };
    UsageTable now = before;

    now.time += 200 * USEC_PER_MSEC;
    now.used += taken_mib * MIB;
    return hot_pages_have_time(&now, &before, free_mib * MIB);
}

START_TEST(bits_are_cleared_on_a_full_device_that_is_at_rest) {
    ck_assert(may_clear(0, 0));
    ck_assert(may_clear(4, 0));
}

START_TEST(bits_are_not_cleared_just_before_reclaim) {
    ck_assert(!may_clear(35, 30));
    ck_assert(!may_clear(35, 250));
    ck_assert(may_clear(35, 350));
}

START_TEST(bits_are_not_cleared_while_an_app_grows_at_the_cost_of_mapped_pages) {
    ProcessUsage was = { .size = 50 * MIB }, is = { .size = 65 * MIB };
    const UsageTable before = { &was, .n_processes = 1, .time = USEC_PER_SEC };
    const UsageTable now = { &is, .n_processes = 1, .time = 2 * USEC_PER_SEC, .margin = 10 * MIB };

    ck_assert(!hot_pages_have_time(&now, &before, 4 * MIB));
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, bits_are_not_cleared_while_an_app_grows_at_the_cost_of_mapped_pages);
    tcase_add_test(tests, bits_are_cleared_on_a_full_device_that_is_at_rest);
    tcase_add_test(tests, bits_are_not_cleared_just_before_reclaim);
}
