/* The parsers of /proc and cgroupfs, on files captured from Linux 6.1 and 6.18. */
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/utsname.h>

#include "kernel/cgroup.h"
#include "kernel/device.h"
#include "kernel/memory-high.h"
#include "kernel/procfs.h"
#include "kernel/sysmem.h"
#include "unit.h"

/* The text with its first occurrence of from replaced. */
static const char *replaced(const char *text, const char *from, const char *to) {
    static char result[16384];
    const char *at = strstr(text, from);

    ck_assert_ptr_nonnull(at);
    snprintf(result, sizeof result, "%.*s%s%s", (int) (at - text), text, to, at + strlen(from));
    return result;
}

static int watermarks_of(const char *text, uint64_t page, Watermarks *ret) {
    _cleanup_close_ int fd = open(scratch_file("zoneinfo", text), O_RDONLY | O_CLOEXEC);

    return watermarks_read(fd, page, ret);
}

START_TEST(meminfo) {
    MemInfo m;

    ck_assert_int_eq(meminfo_parse(fixture("linux-6.1/meminfo"), &m), 0);
    ck_assert_uint_eq(m.total, 468136 * KIB);
    ck_assert_uint_eq(m.cached, 22376 * KIB);
    ck_assert_uint_eq(m.active_file, 11100 * KIB);
    ck_assert_uint_eq(m.swap_free, 110076 * KIB);
    ck_assert_uint_eq(m.shmem, 1236 * KIB);
    ck_assert_int_eq(meminfo_parse(fixture("linux-6.18/meminfo"), &m), 0);
    ck_assert_uint_eq(m.total, 24683768 * KIB);
}

START_TEST(meminfo_that_makes_no_sense) {
    const char *text = fixture("linux-6.1/meminfo");
    MemInfo m;

    ck_assert_int_eq(meminfo_parse("", &m), -ENODATA);
    ck_assert_int_eq(meminfo_parse(replaced(text, "MemFree", "Other"), &m), -ENODATA);
    ck_assert_int_eq(meminfo_parse(replaced(text, "378336", "18446744073709551615"), &m), -EBADMSG);
    ck_assert_int_eq(meminfo_parse(replaced(text, "378336", "-4"), &m), -EBADMSG);
    ck_assert_int_eq(meminfo_parse(replaced(text, "378336", "468140"), &m), -EBADMSG);
    ck_assert_int_eq(meminfo_parse(replaced(text, "25828", "400000"), &m), -EBADMSG);
    ck_assert_int_eq(meminfo_parse(replaced(text, "110076", "131072"), &m), -EBADMSG);
}

START_TEST(vmstat) {
    VmStat v;

    ck_assert_int_eq(vmstat_parse(fixture("linux-6.18/vmstat"), &v), 0);
    ck_assert_uint_eq(v.refaults, 319262);
    ck_assert_int_eq(vmstat_parse(replaced(fixture("linux-6.1/vmstat"), "throttle 0", "throttle 9"), &v), 0);
    ck_assert(v.refaults_anon == 19 && v.scan_direct == 0);
}

START_TEST(watermarks_at_any_page_size) {
    Watermarks w;

    ck_assert_int_eq(watermarks_of(fixture("linux-6.1/zoneinfo"), 4096, &w), 0);
    ck_assert(w.min == 1102 * 4096 && w.low == 1269 * 4096 && w.high == 1436 * 4096);
    ck_assert_int_eq(watermarks_of(fixture("linux-6.18/zoneinfo"), 16384, &w), 0);
    ck_assert(w.min == 28872 * 16384 && w.low == 33095 * 16384 && w.high == 37318 * 16384);
    ck_assert_uint_eq(w.per_cpu, (63 + 3444 + 1488) * UINT64_C(16384));
    ck_assert_int_eq(watermarks_of("", 4096, &w), -ENODATA);
}

START_TEST(watermarks_of_many_nodes) {
    const char *node = fixture("linux-6.1/zoneinfo");
    _cleanup_free_ char *text = NULL;
    Watermarks w;

    ck_assert_int_gt(asprintf(&text, "%s%s%s%s%s", node, node, node, node, node), 0);
    ck_assert_int_eq(watermarks_of(text, 4096, &w), 0);
    ck_assert_uint_eq(w.low, 5 * 1269 * 4096);
}

START_TEST(pressure_and_zram) {
    PressureStall p;
    ZramStat z;

    ck_assert_int_eq(pressure_parse(fixture("linux-6.1/pressure"), &p), 0);
    ck_assert(p.some.avg10 == 20 && p.some.total == 257710 && p.full.avg10 == 17 && p.full.total == 214002);
    ck_assert_int_eq(zram_stat_parse(fixture("linux-6.1/mm_stat"), &z), 0);
    ck_assert(z.original == 21426176 && z.compressed == 7338744 && z.used == 7913472);
}

START_TEST(stat_with_a_misleading_name) {
    ProcStat s;

    ck_assert_int_eq(proc_stat_parse(fixture("linux-6.1/stat"), &s), 0);
    ck_assert_str_eq(s.name, "a) Z 1 (");
    ck_assert(s.ppid == 121 && s.session == 119 && s.minor_faults == 117 && s.start_time == 2335);
    ck_assert(!s.kernel_thread && !s.exiting);
    ck_assert_int_eq(proc_stat_parse(fixture("linux-6.1/kthread-stat"), &s), 0);
    ck_assert(s.kernel_thread);
    ck_assert_int_eq(proc_stat_parse("1 (cut) S 0 0", &s), -EBADMSG);
}

START_TEST(status) {
    const char *text = fixture("linux-6.1/status");
    ProcStatus s;

    ck_assert_int_eq(proc_status_parse(text, &s), 0);
    ck_assert(s.ppid == 1 && s.uid == 65534 && s.has_memory && !s.killed);
    ck_assert(s.rss == 21092 * KIB && s.anon == 20044 * KIB && s.swap == 20900 * KIB);
    ck_assert_int_eq(
        proc_status_parse(replaced(text, "ShdPnd:\t0000000000000000", "ShdPnd:\t0000000000000100"), &s), 0);
    ck_assert(s.killed);
    ck_assert_int_eq(proc_status_parse(fixture("linux-6.1/kthread-status"), &s), 0);
    ck_assert(!s.has_memory);
}

START_TEST(a_counter_that_went_under_zero_is_refused) {
    CgroupMemoryStat cgroup;
    ProcStatus process;
    VmStat v;

    ck_assert_int_eq(
        cgroup_memory_stat_parse(
            replaced(fixture("linux-6.1/memory.stat"), "20701184", "18446744073709547520"), &cgroup),
        -EBADMSG);
    ck_assert_int_eq(proc_status_parse(replaced(fixture("linux-6.1/status"),
                                                "RssAnon:", "RssAnon: 9007199254740991 kB\nOther:"),
                                       &process),
                     -EBADMSG);
    ck_assert_int_eq(
        vmstat_parse(replaced(fixture("linux-6.18/vmstat"), "319262", "18446744073709551615"), &v), -EBADMSG);
}

START_TEST(cgroups) {
    char path[CGROUP_PATH_MAX], unit[64];
    CgroupMemoryStat s;

    ck_assert_int_eq(cgroup_memory_stat_parse(fixture("linux-6.1/memory.stat"), &s), 0);
    ck_assert(s.anon == 20701184 && s.inactive_anon > 0);

    ck_assert_int_eq(proc_cgroup_parse("2:memory:/x\n1:name=systemd:/a.service\n", path, sizeof path), 0);
    ck_assert_str_eq(path, "/a.service");
    ck_assert_int_eq(
        proc_cgroup_parse("0::/u.slice/user@1.service/a.scope/sub (deleted)\n", path, sizeof path), 0);
    ck_assert_str_eq(path, "/u.slice/user@1.service/a.scope/sub");
    cgroup_unit_name(path, unit, sizeof unit);
    ck_assert_str_eq(unit, "a.scope");
    ck_assert_int_eq(proc_cgroup_parse("0::/too-long\n", path, 5), -ENAMETOOLONG);
}

START_TEST(whose_unit_a_cgroup_is) {
    char path[] = "/user.slice/user@1.service/app.slice/a.scope/payload/b";

    ck_assert(!cgroup_is_system_unit(path) && !cgroup_is_user_manager(path));
    cgroup_trim_to_unit(path);
    ck_assert_str_eq(path, "/user.slice/user@1.service/app.slice/a.scope");
    ck_assert(cgroup_is_system_unit("/a.service") && cgroup_is_system_unit("/a.slice/a-b.slice/c.service"));
    ck_assert(!cgroup_is_system_unit("/machine.slice/box.scope/system.slice/c.service"));
    ck_assert(cgroup_is_user_manager("/user.slice/user-1.slice/user@1.service/init.scope"));
    ck_assert(!cgroup_is_user_manager("/init.scope"));
}

START_TEST(zones_that_the_kernel_cannot_use) {
    static const char format[] =
        "Node 0, zone    DMA32\n  pages free     500\n        boost    20\n        min      100\n"
        "        low      120\n        high     140\n        present  9000\n"
        "      nr_zone_active_anon 70\n      nr_zone_inactive_file 30\n"
        "Node 0, zone  %s\n  pages free     8000\n        min      1\n"
        "        low      2\n        high     3\n        present  %d\n";
    char text[1024];
    Watermarks w;

    for (int i = 0; i < 3; i++) {
        snprintf(text, sizeof text, format, i == 0 ? "HighMem" : "Movable", i < 2 ? 9000 : 0);
        ck_assert_int_eq(watermarks_of(text, 4096, &w), 0);
        ck_assert(w.has_user_zones == (i < 2) && !w.scans_include_cgroups);
        ck_assert_uint_eq(w.kernel_spare, 430 * 4096);
        ck_assert_uint_eq(w.kernel_anon, 70 * 4096);
    }
}

START_TEST(slab_that_could_be_freed) {
    uint64_t negative, with_inodes, pinned;

    ck_assert_int_eq(slab_freeable_parse("100100\t100000\t45\t0\t100000\t0\n", "100\t0\n", &negative), 0);
    ck_assert_int_eq(slab_freeable_parse("100100\t100000\t45\t0\t0\t0\n", "100100\t0\n", &with_inodes), 0);
    ck_assert_int_eq(slab_freeable_parse("100100\t0\t45\t0\t0\t0\n", "100100\t0\n", &pinned), 0);
    ck_assert(negative >= 100000 * 192 && negative < 30 * MIB && with_inodes > 100 * MIB && pinned == 0);
    ck_assert_int_eq(slab_freeable_parse("1 2", "1 2", &pinned), -EBADMSG);
}

START_TEST(the_walk_over_descriptors_is_bounded_and_goes_on_where_it_stopped) {
    _cleanup_close_ int fd = memfd_create("test", MFD_CLOEXEC);
    DescriptorWalk whole = { 0 }, in_steps = { 0 };
    size_t budget = 1000, steps = 0;

    ck_assert_int_eq(fallocate(fd, 0, 0, MIB), 0);
    ck_assert_int_eq(proc_read_unnamed_shmem(getpid(), &budget, &whole), 0);
    ck_assert(whole.bytes >= MIB && budget < 1000);
    while (proc_read_unnamed_shmem(getpid(), &(size_t){ 2 }, &in_steps) == -E2BIG)
        ck_assert_uint_lt(++steps, 1000);
    ck_assert_uint_eq(steps, (1000 - budget - 1) / 2);
    ck_assert_uint_eq(in_steps.bytes, whole.bytes);
}

/* Every length, so that the list ends at each place in the buffer; and the 65536 groups that Linux allows. */
START_TEST(a_list_of_groups_hides_no_size) {
    for (int length = 3000; length < 65536 * 11; length += length < 8300 ? 1 : 700000) {
        _cleanup_close_ int fd = memfd_create("status", MFD_CLOEXEC);
        ProcStatus parsed;

        dprintf(fd,
                "Name:\tx\nPPid:\t7\nUid:\t5\t5\t5\t5\nGroups:\t%0*d\nVmRSS:\t 300 kB\nVmSwap:\t 20 "
                "kB\nThreads:\t1\n",
                length, 1);
        ck_assert_int_eq(lseek(fd, 0, SEEK_SET), 0);
        ck_assert_int_eq(proc_status_read_fd(fd, &parsed), 0);
        ck_assert(parsed.uid == 5 && parsed.rss == 300 * KIB && parsed.swap == 20 * KIB);
    }
}

START_TEST(an_old_reading_of_swap_follows_swap_free) {
    const SwapInfo then = { .disk_free = 100, .zram_free = 30, .zram.original = 20 };
    SwapInfo fuller = swap_info_adjust(then, 130, 90), emptier = swap_info_adjust(then, 130, 160);

    ck_assert(fuller.zram_free == 0 && fuller.disk_free == 90);
    ck_assert(emptier.zram_free == 50 && emptier.disk_free == 110);
}

START_TEST(zram_takes_no_more_than_its_limit_holds) {
    ZramStat z;

    ck_assert_int_eq(zram_stat_parse("62914560 20000000 20971520 33554432 20971520 0 0 0\n", &z), 0);
    ck_assert_uint_eq(zram_stat_usable(&z, GIB), 36 * MIB);
    ck_assert_uint_eq(zram_stat_usable(&z, MIB), MIB);
    z.used = z.limit;
    ck_assert_uint_eq(zram_stat_usable(&z, GIB), 0);
    z.limit = 0;
    ck_assert_uint_eq(zram_stat_usable(&z, GIB), GIB);
}

START_TEST(the_running_kernel_has_counters) {
    VmStat v = { .scan_kswapd = UINT64_MAX };

    ck_assert_int_eq(vmstat_read(&v), 0);
    ck_assert_uint_ne(v.scan_kswapd, UINT64_MAX);
}

START_TEST(the_device_is_described) {
    _cleanup_(record_done) Record device = { 0 };
    struct utsname name;

    ck_assert_int_eq(uname(&name), 0);
    device_describe(&device, true);
    ck_assert_str_eq(record_get_string(&device, "kernel"), name.release);
    ck_assert_uint_eq(strlen(record_get_string(&device, "boot_id")), 32);
    ck_assert_uint_gt(record_get_u64(&device, "total_bytes"), 0);
    ck_assert(record_get_u64(&device, "dry_run"));
}

START_TEST(memory_high_is_reached_within_a_margin) {
    uint64_t margin = memory_high_margin(4 * KIB, 3);

    ck_assert_uint_eq(margin, MIB);
    ck_assert(memory_high_is_reached(99 * MIB, 100 * MIB, margin));
    ck_assert(!memory_high_is_reached(99 * MIB - 1, 100 * MIB, margin));
    ck_assert(memory_high_is_reached(0, margin / 2, margin));
    ck_assert(!memory_high_is_reached(UINT64_MAX, UINT64_MAX, margin));
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, the_running_kernel_has_counters);
    tcase_add_test(tests, the_device_is_described);
    tcase_add_test(tests, memory_high_is_reached_within_a_margin);
    tcase_add_test(tests, zram_takes_no_more_than_its_limit_holds);
    tcase_add_test(tests, meminfo);
    tcase_add_test(tests, meminfo_that_makes_no_sense);
    tcase_add_test(tests, vmstat);
    tcase_add_test(tests, watermarks_at_any_page_size);
    tcase_add_test(tests, watermarks_of_many_nodes);
    tcase_add_test(tests, pressure_and_zram);
    tcase_add_test(tests, stat_with_a_misleading_name);
    tcase_add_test(tests, status);
    tcase_add_test(tests, a_counter_that_went_under_zero_is_refused);
    tcase_add_test(tests, cgroups);
    tcase_add_test(tests, whose_unit_a_cgroup_is);
    tcase_add_test(tests, zones_that_the_kernel_cannot_use);
    tcase_add_test(tests, slab_that_could_be_freed);
    tcase_add_test(tests, the_walk_over_descriptors_is_bounded_and_goes_on_where_it_stopped);
    tcase_add_test(tests, a_list_of_groups_hides_no_size);
    tcase_add_test(tests, an_old_reading_of_swap_follows_swap_free);
}
