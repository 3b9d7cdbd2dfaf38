/* The table of statistics, and its files. */
#include "statistics/statistics-files.h"
#include "unit.h"

static const StatisticsKey key = { "app", "app.service", "TOP", 10000 };

static bool is_growing(const int *mib, size_t n) {
    _cleanup_(statistics_table_done) StatisticsTable table = { 0 };
    _cleanup_(record_done) Record row = { 0 };

    for (size_t i = 0; i < n; i++) {
        const StatisticsSample sample = { (uint64_t) mib[i] * MIB, .command = "",
                                          .elapsed = i > 0 ? USEC_PER_SEC : 0,
                                          .change = i > 0 ? (mib[i] - mib[i - 1]) * (int64_t) MIB : 0 };

        statistics_table_add_sample(&table, 1, &key, &sample);
    }
    statistics_entry_describe(table.entries, &row);
    return record_get_u64(&row, "growing");
}

START_TEST(only_steady_growth_is_marked) {
    ck_assert(is_growing((int[]){ 10, 11, 12, 12, 13, 14 }, 6));
    ck_assert(!is_growing((int[]){ 10, 90, 90, 90, 90, 90 }, 6));
    ck_assert(!is_growing((int[]){ 10, 20, 30, 40, 50, 10 }, 6));
    ck_assert(!is_growing((int[]){ 10, 20, 15, 25, 20, 30, 25, 35 }, 8));
}

START_TEST(a_full_table_keeps_the_largest) {
    _cleanup_(statistics_table_done) StatisticsTable table = { 0 };
    StatisticsKey other = key;

    other.name = "other";
    ck_assert(statistics_table_add_sample(&table, 1, &key, &(StatisticsSample){ 5 * MIB, .command = "" }));
    ck_assert(!statistics_table_add_sample(&table, 1, &other, &(StatisticsSample){ MIB, .command = "" }));
    ck_assert(statistics_table_add_sample(&table, 1, &other, &(StatisticsSample){ 9 * MIB, .command = "" }));
    ck_assert(table.n == 1 && streq(record_get_string(table.entries, "name"), "other"));
}

START_TEST(hours_add_up_and_the_oldest_file_goes) {
    _cleanup_(statistics_table_done) StatisticsTable hour = { 0 }, all = { 0 };
    _cleanup_free_ char *folder = strdup(scratch_path("."));

    for (int i = 1; i <= STATISTICS_HOURS_MAX; i++)
        scratch_file(DECIMAL(i), "memwarden-procstats 1\nname=s:app unit=s:app.service state=s:TOP "
                                 "uid=u:10000 samples=t:2 sum=t:30 min=t:10 max=t:20\n");
    statistics_table_add_sample(&hour, 1, &key, &(StatisticsSample){ 60, .command = "" });
    ck_assert_int_eq(statistics_files_save(folder, 500, &hour), 0);

    ck_assert_int_eq(statistics_files_load(folder, 1, &all), -ENOENT);
    ck_assert_int_eq(statistics_files_load(folder, 2, &all), 0);
    ck_assert_int_eq(statistics_files_load(folder, 500, &all), 0);
    ck_assert_uint_eq(all.n, 1);
    ck_assert(record_get_u64(all.entries, "min") == 10 && record_get_u64(all.entries, "max") == 60 &&
              record_get_u64(all.entries, "sum") == 90);

    scratch_file("3", "memwarden-procstats 2\n");
    ck_assert_int_eq(statistics_files_load(folder, 3, &all), -EBADMSG);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, only_steady_growth_is_marked);
    tcase_add_test(tests, a_full_table_keeps_the_largest);
    tcase_add_test(tests, hours_add_up_and_the_oldest_file_goes);
}
