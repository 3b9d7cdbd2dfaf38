#include <sys/mman.h>

#include "kernel/procfs.h"
#include "monitor/hot-pages.h"
#include "unit.h"

/* The MiB that are expected to be in use after a count at so many milliseconds from the clearing. */
static uint64_t expected_after(HotProcess *h, uint64_t msec, uint64_t touched_mib, uint64_t size_mib) {
    usec_t now = h->cleared_at + msec * USEC_PER_MSEC;

    hot_count_add(&h->anon, h, touched_mib * MIB, size_mib * MIB, now);
    h->counted_at = now;
    return h->anon.expected / MIB;
}

static HotProcess cleared_with(uint64_t mib) {
    return (HotProcess){ .cleared_at = USEC_PER_SEC, .counted_at = USEC_PER_SEC, .anon.size = mib * MIB };
}

START_TEST(a_count_that_still_rises_is_not_taken_for_the_whole) {
    HotProcess h = cleared_with(200);

    ck_assert_uint_eq(expected_after(&h, 500, 30, 200), 90);
    ck_assert_uint_eq(expected_after(&h, 1000, 50, 200), 90);
    ck_assert_uint_eq(expected_after(&h, 2000, 70, 200), 90);
    ck_assert_uint_eq(expected_after(&h, 4000, 40, 200), 70);
}

START_TEST(no_more_is_expected_than_there_is) {
    HotProcess h = cleared_with(50);

    ck_assert_uint_eq(expected_after(&h, 200, 30, 50), 50);
}

START_TEST(a_timer_that_ticks_keeps_no_heap_in_use) {
    HotProcess h = cleared_with(228);

    expected_after(&h, 200, 1, 228);
    ck_assert_uint_eq(expected_after(&h, 600, 1, 228), 1);
}

START_TEST(pages_that_are_new_since_the_clearing_were_not_seen_in_use) {
    HotProcess h = cleared_with(100);

    ck_assert_uint_eq(expected_after(&h, 2000, 65, 160), 7);
}

static void take(size_t size) {
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    ck_assert_ptr_ne(memory, MAP_FAILED);
    memset(memory, 1, size);
}

START_TEST(pages_that_came_between_the_scan_and_the_count_were_not_seen_in_use) {
    static HotPages hot;
    static CgroupUsage cgroup;
    static ProcessUsage self;
    static UsageTable table = { &self, &cgroup, 1, 1, .time = 10 * USEC_PER_SEC };
    ProcStatus status;

    take(128 * MIB);
    ck_assert_int_eq(proc_read_status(getpid(), &status), 0);
    self = (ProcessUsage){ .pid = getpid(), .sequence = 1, .ran = true };
    self.anon = status.anon;
    self.file = status.file;
    table.margins = params_margins(&params_default, 512 * MIB);
    hot_pages_measure(&hot, &table, &table);

    take(64 * MIB);
    table.time += USEC_PER_SEC;
    hot_pages_measure(&hot, &table, &table);
    ck_assert(self.measured);
    ck_assert_uint_lt(self.hot_anon, 64 * MIB);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, pages_that_came_between_the_scan_and_the_count_were_not_seen_in_use);
    tcase_add_test(tests, a_count_that_still_rises_is_not_taken_for_the_whole);
    tcase_add_test(tests, no_more_is_expected_than_there_is);
    tcase_add_test(tests, a_timer_that_ticks_keeps_no_heap_in_use);
    tcase_add_test(tests, pages_that_are_new_since_the_clearing_were_not_seen_in_use);
}
