/* Samples from files that stand in for those of /proc. */
#include <fcntl.h>
#include <stdio.h>

#include "monitor/sampler.h"
#include "unit.h"

#define LOW_PAGES 100

static void overwrite(const char *name, const char *text) {
    FILE *file = fopen(scratch_path(name), "we"); /* the same inode, which the sampler has open */

    ck_assert(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static int stand_in(const char *name, const char *text) {
    int fd = open(scratch_file(name, text), O_RDONLY | O_CLOEXEC);

    ck_assert_int_ge(fd, 0);
    return fd;
}

static Sampler sampler_on_files(void) {
    static SwapReader swap; /* that never answers */
    Sampler sampler = SAMPLER_NULL;

    swap_reader_init(&swap);
    sampler.swap = &swap;
    sampler.meminfo_fd = stand_in("meminfo", fixture("linux-6.1/meminfo"));
    sampler.vmstat_fd = stand_in("vmstat", fixture("linux-6.1/vmstat"));
    sampler.zoneinfo_fd = stand_in("zoneinfo", "");
    return sampler;
}

static void park(uint64_t pages) {
    char text[512];

    snprintf(text, sizeof text,
             "Node 0, zone   Normal\n"
             "        min      80\n"
             "        low      %d\n"
             "        high     120\n"
             "        present  131072\n"
             "        protection: (0, 0)\n"
             "    cpu: 0\n"
             "              count: %" PRIu64 "\n"
             "    cpu: 1\n"
             "              count: %" PRIu64 "\n",
             LOW_PAGES, pages / 2, pages - pages / 2);
    overwrite("zoneinfo", text);
}

static MemInfo as_reported(void) {
    MemInfo memory;

    ck_assert_int_eq(meminfo_parse(fixture("linux-6.1/meminfo"), &memory), 0);
    return memory;
}

static void assert_adds(Sampler *sampler, uint64_t pages) {
    MemorySample sample;
    const char *file;

    ck_assert_int_eq(sampler_read(sampler, &sample, &file), 0);
    ck_assert_uint_eq(sample.memory.free, as_reported().free + pages * page_size());
    ck_assert_uint_eq(sample.memory.available, as_reported().available + pages * page_size());
}

START_TEST(parked_pages_are_free_for_as_long_as_they_are_parked) {
    _cleanup_(sampler_close) Sampler sampler = sampler_on_files();

    park(LOW_PAGES + 3000);
    assert_adds(&sampler, 3000);
    park(LOW_PAGES + 7);
    assert_adds(&sampler, 7);
    park(LOW_PAGES - 1);
    assert_adds(&sampler, 0);
}

START_TEST(memory_that_vanishes_is_looked_for_at_once) {
    _cleanup_(sampler_close) Sampler sampler = sampler_on_files();

    park(0);
    assert_adds(&sampler, 0);
    park(LOW_PAGES + 3000);
    assert_adds(&sampler, 0); /* zoneinfo is not read without a cause */

    sampler.most_accounted += 3000 * page_size();
    assert_adds(&sampler, 3000);
}

START_TEST(more_parked_pages_than_ram_are_refused) {
    _cleanup_(sampler_close) Sampler sampler = sampler_on_files();
    MemorySample sample;
    const char *file;

    park(as_reported().total / page_size() + 1);
    ck_assert_int_eq(sampler_read(&sampler, &sample, &file), -EBADMSG);
    ck_assert_str_eq(file, "/proc/zoneinfo");
}

static uint64_t global_scans(Sampler *sampler, int scans, int stalls) {
    MemorySample sample;
    const char *file;
    char text[128];

    snprintf(text, sizeof text, "allocstall_movable %d\npgscan_kswapd 0\npgscan_direct %d\n", stalls, scans);
    overwrite("vmstat", text);
    ck_assert_int_eq(sampler_read(sampler, &sample, &file), 0);
    return sample.counters.scan_direct;
}

START_TEST(a_cgroups_scans_are_left_out_where_the_kernel_counts_them) {
    _cleanup_(sampler_close) Sampler old = sampler_on_files();

    park(0);
    ck_assert_uint_eq(global_scans(&old, 5000, 0), 5000);

    _cleanup_(sampler_close) Sampler sampler = sampler_on_files();
    overwrite("zoneinfo",
              "Node 0, zone   Normal\n  per-node stats\n      pgscan_direct 0\n"
              "        min      80\n        low      100\n        high     120\n        present  9000\n");
    ck_assert_uint_eq(global_scans(&sampler, 5000, 0), 0);
    ck_assert_uint_eq(global_scans(&sampler, 5064, 2), 64);
    ck_assert_uint_eq(global_scans(&sampler, 9000, 2), 64);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, parked_pages_are_free_for_as_long_as_they_are_parked);
    tcase_add_test(tests, memory_that_vanishes_is_looked_for_at_once);
    tcase_add_test(tests, more_parked_pages_than_ram_are_refused);
    tcase_add_test(tests, a_cgroups_scans_are_left_out_where_the_kernel_counts_them);
}
