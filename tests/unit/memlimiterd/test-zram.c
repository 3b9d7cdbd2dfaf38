/* When zram is written back, the day's budget, and a step on a folder that stands for a device. */
#include "base/fileio.h"
#include "unit.h"
#include "zram/budget-file.h"
#include "zram/zram-step.h"

#define SECONDS(n) ((n) *USEC_PER_SEC)

static ZramSituation calm(void) {
    return (ZramSituation){ .now = SECONDS(1000),
                            .cached_since = SECONDS(900),
                            .idle_time = SECONDS(300),
                            .ram = GIB,
                            .zram_ram = 100 * MIB,
                            .daily = GIB };
}

static const char *content(const char *name) {
    static char text[128];

    ck_assert_int_ge(read_file_into(scratch_path(name), text, sizeof text), 0);
    return text;
}

START_TEST(nothing_is_done_without_a_cached_app_or_a_means) {
    ZramSituation uncached = calm(), no_disk = calm(), empty = calm();

    uncached.cached_since = USEC_INFINITY;
    no_disk.daily = 0;
    empty.zram_ram = MIB;
    uncached.pressure = no_disk.pressure = empty.pressure = true;
    ck_assert(zram_policy_plan(&(ZramPolicy){ 0 }, &uncached).at == USEC_INFINITY);
    ck_assert(zram_policy_plan(&(ZramPolicy){ 0 }, &no_disk).at == USEC_INFINITY);
    ck_assert(zram_policy_plan(&(ZramPolicy){ 0 }, &empty).at == USEC_INFINITY);
}

START_TEST(leisure_waits_for_age_and_an_idle_disk_and_takes_half_of_the_budget) {
    ZramSituation s = calm();
    ZramPolicy policy = { 0 };

    ck_assert_uint_eq(zram_policy_plan(&policy, &s).at, SECONDS(1200));
    s.now = SECONDS(1200);
    ZramPlan plan = zram_policy_plan(&policy, &s);
    ck_assert(plan.at == s.now && plan.age == SECONDS(300) && plan.write_max == 8 * MIB && !plan.urgent);

    s.disk_is_busy = true;
    ck_assert_uint_gt(zram_policy_plan(&policy, &s).at, s.now);
    s.written = GIB / 2 - MIB;
    ck_assert_uint_eq(zram_policy_plan(&policy, &s).write_max, MIB);
    s.written = GIB / 2;
    s.pressure = true;
    ck_assert_uint_eq(zram_policy_plan(&policy, &s).write_max, 8 * MIB);
    s.written = GIB;
    ck_assert_uint_eq(zram_policy_plan(&policy, &s).write_max, 0);
}

START_TEST(a_shortage_takes_the_oldest_pages_first_and_a_failure_backs_off) {
    ZramSituation s = calm();
    ZramPolicy policy = { 0 };

    s.zram_ram = 600 * MIB;
    ZramPlan plan = zram_policy_plan(&policy, &s);
    ck_assert(plan.urgent && plan.at == s.now && plan.age == SECONDS(75));
    zram_policy_note_step(&policy, &plan, &(ZramOutcome){ plan.write_max }, s.idle_time, s.now);
    ck_assert_uint_eq(zram_policy_plan(&policy, &s).age, SECONDS(75));
    zram_policy_note_step(&policy, &plan, &(ZramOutcome){ MIB }, s.idle_time, s.now);
    ck_assert_uint_lt(zram_policy_plan(&policy, &s).age, SECONDS(60));

    for (usec_t pause = SECONDS(2); pause < SECONDS(3600); pause *= 2) {
        zram_policy_note_step(&policy, &plan, &(ZramOutcome){ .failed = true }, s.idle_time, s.now);
        ck_assert_uint_eq(zram_policy_plan(&policy, &s).at, s.now + pause);
    }
}

START_TEST(a_clock_that_is_behind_renews_no_budget) {
    WriteBudget budget = { 100 * WRITE_BUDGET_PERIOD, GIB };

    ck_assert(!write_budget_advance(&budget, SECONDS(5), SECONDS(5)));
    ck_assert(!write_budget_advance(&budget, 101 * WRITE_BUDGET_PERIOD - 1, SECONDS(60)) &&
              budget.written == GIB);
    ck_assert(write_budget_advance(&budget, 101 * WRITE_BUDGET_PERIOD, SECONDS(61)) && budget.written == 0);
    budget.written = GIB;
    ck_assert(write_budget_advance(&budget, SECONDS(5), WRITE_BUDGET_PERIOD) && budget.written == 0);
}

START_TEST(the_budget_file_in_format_1) {
    WriteBudget budget;

    ck_assert_int_eq(budget_file_save(scratch_path("folder/budget"), &(WriteBudget){ 12, 34 }), 0);
    ck_assert_str_eq(content("folder/budget"), "memwarden-writeback 1 day_began=t:12 written=t:34\n");
    ck_assert(budget_file_load(scratch_path("folder/budget"), &budget) == 0 && budget.day_began == 12 &&
              budget.written == 34);
    ck_assert_int_eq(
        budget_file_load(scratch_file("cut", "memwarden-writeback 1 day_began=t:12 written=t:3"), &budget),
        -EBADMSG);
    ck_assert_int_eq(budget_file_load(scratch_file("empty", ""), &budget), -EBADMSG);
}

START_TEST(idle_pages_are_recompressed_where_there_is_no_disk) {
    ZramStep step = { .age = SECONDS(300), .recompress = true };

    string_copy(step.folder, sizeof step.folder, scratch_path("."));
    scratch_file("disksize", "1048576\n");
    scratch_file("mm_stat", "4096 100 4096 0 4096 0 0 0\n");
    scratch_file("idle", "");
    scratch_file("recompress", "");
    zram_step_run(&step);
    ck_assert_str_eq(content("idle"), "300");
    ck_assert_str_eq(content("recompress"), "type=idle max_pages=512");
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, nothing_is_done_without_a_cached_app_or_a_means);
    tcase_add_test(tests, leisure_waits_for_age_and_an_idle_disk_and_takes_half_of_the_budget);
    tcase_add_test(tests, a_shortage_takes_the_oldest_pages_first_and_a_failure_backs_off);
    tcase_add_test(tests, a_clock_that_is_behind_renews_no_budget);
    tcase_add_test(tests, the_budget_file_in_format_1);
    tcase_add_test(tests, idle_pages_are_recompressed_where_there_is_no_disk);
}
