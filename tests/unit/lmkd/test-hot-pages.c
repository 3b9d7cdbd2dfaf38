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

/* The MiB that are expected to be in use after a count at so many milliseconds from the clearing. */
static uint64_t expected_after(HotProcess *h, uint64_t msec, uint64_t counted_mib) {
    hot_pages_add_count(h, counted_mib * MIB, h->cleared_at + msec * USEC_PER_MSEC);
    return h->bytes.expected / MIB;
}

START_TEST(a_count_that_still_rises_is_not_taken_for_the_whole) {
    HotProcess h = { .cleared_at = USEC_PER_SEC, .counted_at = USEC_PER_SEC };

    ck_assert_uint_eq(expected_after(&h, 500, 30), 120);
    ck_assert_uint_eq(expected_after(&h, 1000, 50), 90);
    ck_assert_uint_eq(expected_after(&h, 2000, 70), 90);
    ck_assert_uint_eq(expected_after(&h, 3000, 76), 82);
    ck_assert_uint_eq(expected_after(&h, 4000, 40), 76);
    ck_assert_uint_eq(h.bytes.counted, 76 * MIB);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_count_that_still_rises_is_not_taken_for_the_whole);
    tcase_add_test(tests, bits_are_not_cleared_while_an_app_grows_at_the_cost_of_mapped_pages);
    tcase_add_test(tests, bits_are_cleared_on_a_full_device_that_is_at_rest);
    tcase_add_test(tests, bits_are_not_cleared_just_before_reclaim);
}
