/* The parsers behind memctl's reports: smaps, fdinfo and zram's attributes. The fixtures are captured from
 * Linux 6.1; the DRM texts are made up after the kernel's drm-usage-stats. */
#include <pthread.h>
#include <signal.h>
#include <sys/wait.h>

#include "kernel/dmabuf.h"
#include "kernel/smaps.h"
#include "kernel/zram.h"
#include "unit.h"

typedef struct Seen {
    size_t n;
    Footprint all, by_kind[MAPPING_KINDS];
    Mapping last;
    char last_name[64];
} Seen;

static int see(const Mapping *mapping, void *userdata) {
    Seen *seen = userdata;

    seen->n++;
    seen->last = *mapping;
    string_copy(seen->last_name, sizeof seen->last_name, mapping->name);
    footprint_add(&seen->all, &mapping->footprint);
    footprint_add(&seen->by_kind[mapping_kind(mapping)], &mapping->footprint);
    return 0;
}

static int parse_text(const char *text, Seen *ret) {
    FILE *file = fmemopen((void *) text, strlen(text), "r");

    ck_assert_ptr_nonnull(file);
    *ret = (Seen){ 0 };
    int r = smaps_parse(file, see, ret);
    fclose(file);
    return r;
}

START_TEST(smaps_adds_up_to_its_rollup) {
    Footprint rollup;
    Seen seen;

    ck_assert_int_eq(parse_text(fixture("linux-6.1/smaps"), &seen), 0);
    ck_assert_int_eq(smaps_rollup_parse(fixture("linux-6.1/smaps_rollup"), &rollup), 0);
    ck_assert_uint_eq(seen.all.rss, rollup.rss);
    ck_assert_uint_eq(seen.all.anonymous, rollup.anonymous);
    ck_assert_uint_eq(seen.all.private_dirty, rollup.private_dirty);
    ck_assert_uint_eq(rollup.rss, footprint_uss(&rollup) + rollup.shared_clean + rollup.shared_dirty);
    /* The kernel rounds each line down to a KiB. */
    ck_assert_uint_le(rollup.pss - seen.all.pss, seen.n * KIB);
    ck_assert_uint_le(rollup.pss - rollup.pss_anon - rollup.pss_file - rollup.pss_shmem, 3 * KIB);
    ck_assert_uint_ge(seen.by_kind[MAPPING_HEAP].private_dirty, 20 * MIB);
    ck_assert_uint_gt(seen.by_kind[MAPPING_LIBRARY].rss, 0);
    ck_assert_uint_gt(seen.by_kind[MAPPING_STACK].rss, 0);
    ck_assert_int_eq(smaps_rollup_parse("", &rollup), -ENODATA);
}

START_TEST(mapping_heads) {
    Seen seen;

    ck_assert_int_eq(
        parse_text("ffffffffff600000-ffffffffff604000 rw-s 0001c000 103:0a 5000000000   /a b\\012c\n"
                   "Swap: 32 kB\nSwapPss: 16 kB\nFuture_Key: soon\nVmFlags: rd wr",
                   &seen),
        0);
    ck_assert_uint_eq(seen.last.start, UINT64_C(0xffffffffff600000));
    ck_assert_uint_eq(seen.last.offset, 0x1c000);
    ck_assert_uint_eq(seen.last.inode, UINT64_C(5000000000));
    ck_assert(seen.last.shared);
    ck_assert_str_eq(seen.last_name, "/a b\\012c");
    ck_assert_uint_eq(seen.all.vss, 16 * KIB);
    ck_assert_uint_eq(seen.all.swap, 32 * KIB);
    ck_assert_uint_eq(seen.all.swap_pss, 16 * KIB);

    ck_assert_int_eq(parse_text("1000-2000 r--p 0 00:00 0\n2000-3000 ---p 0 00:00 0 \n", &seen), 0);
    ck_assert_uint_eq(seen.n, 2);
    ck_assert_str_eq(seen.last_name, "");
}

START_TEST(smaps_that_makes_no_sense) {
    static const char *const texts[] = {
        "Rss: 4 kB\n",
        "1000",
        "1000-2000 rw-p",
        "1000-2000 rw-p 0 00:00",
        "2000-1000 rw-p 0 00:00 0\n",
        "1000-2000 rw-p 0 00:00 0\nRss: many\n",
    };
    Seen seen;

    for (size_t i = 0; i < ELEMENTSOF(texts); i++)
        ck_assert_msg(parse_text(texts[i], &seen) == -EBADMSG, "took '%s'", texts[i]);
}

START_TEST(kinds_of_mapping) {
    static const struct {
        const char *name;
        MappingKind kind;
        bool shared;
    } cases[] = {
        { "", MAPPING_HEAP },
        { "[anon:scudo]", MAPPING_HEAP },
        { "/dev/zero", MAPPING_HEAP },
        { "[stack]", MAPPING_STACK },
        { "/lib/libc.so.6", MAPPING_LIBRARY },
        { "/lib/a.sound.so (deleted)", MAPPING_LIBRARY },
        { "/dev/zero (deleted)", MAPPING_SHARED_MEMORY, true },
        { "/memfd:a.so (deleted)", MAPPING_SHARED_MEMORY, true },
        { "/dev/shm/a", MAPPING_SHARED_MEMORY, true },
        { "/dev/dri/card0", MAPPING_DEVICE, true },
        { "/dmabuf:", MAPPING_DEVICE, true },
        { "/a.so.d/b.sock", MAPPING_OTHER },
        { "[vdso]", MAPPING_OTHER },
    };

    for (size_t i = 0; i < ELEMENTSOF(cases); i++)
        ck_assert_msg(mapping_kind(&(Mapping){ .name = cases[i].name, .shared = cases[i].shared }) ==
                          cases[i].kind,
                      "wrong kind for '%s'", cases[i].name);
}

static void *wait_for_ever(void *unused) {
    for (;;)
        pause();
    return NULL;
}

static pid_t start_child(bool main_thread_exits) {
    pthread_t thread;
    pid_t pid = fork();

    ck_assert_int_ge(pid, 0);
    if (pid > 0)
        return pid;
    if (main_thread_exits && pthread_create(&thread, NULL, wait_for_ever, NULL) == 0)
        pthread_exit(NULL);
    wait_for_ever(NULL);
    _exit(EXIT_FAILURE);
}

/* Leaves a zombie, so that the pid stays ours. */
static int kill_child(const Mapping *mapping, void *userdata) {
    pid_t pid = *(pid_t *) userdata;
    siginfo_t info;

    ck_assert_int_eq(kill(pid, SIGKILL), 0);
    return waitid(P_PID, (id_t) pid, &info, WEXITED | WNOWAIT);
}

START_TEST(a_process_that_dies_while_it_is_read) {
    pid_t pid = start_child(false), thread;
    Footprint footprint;
    uint64_t bytes;

    ck_assert_int_eq(smaps_foreach(pid, kill_child, &pid), -ESRCH);
    ck_assert_int_eq(smaps_find_thread(pid, &thread, &bytes), -ESRCH);
    ck_assert_int_eq(waitpid(pid, NULL, 0), pid);
    ck_assert_int_eq(smaps_rollup_read(pid, &footprint), -ESRCH);
    ck_assert_int_eq(dmabuf_process_total(pid, &bytes), -ESRCH);
}

START_TEST(a_process_without_its_main_thread) {
    pid_t pid = start_child(true), thread;
    Footprint footprint;
    uint64_t vss;

    do {
        usleep(1000);
        ck_assert_int_eq(smaps_find_thread(pid, &thread, &vss), 0);
    } while (thread == pid);
    ck_assert_int_eq(smaps_rollup_read(thread, &footprint), 0);
    ck_assert_uint_gt(footprint.rss, 0);
    ck_assert_uint_ge(vss, footprint.rss);
    ck_assert_int_eq(kill_child(NULL, &pid), 0);
}

START_TEST(dmabuf_fdinfo) {
    uint64_t total = 1;
    DmaBuf buffer;

    ck_assert_int_eq(dmabuf_parse(fixture("linux-6.1/dmabuf-fdinfo"), &buffer), 0);
    ck_assert_uint_eq(buffer.size, 1920 * 1080 * 4);
    ck_assert_uint_ne(buffer.inode, 0);
    ck_assert_uint_eq(buffer.references, 5);
    ck_assert_str_eq(buffer.exporter, "drm");

    /* As from Linux 5.10, with a name that tries to supply the missing line. */
    ck_assert_int_eq(
        dmabuf_parse("pos:\t0\nsize:\t4096\nexp_name:\tsystem\nname:\ta\nino:\t7\nsize:\t1\n", &buffer), 0);
    ck_assert_uint_eq(buffer.inode, 0);
    ck_assert_uint_eq(buffer.size, 4096);
    ck_assert_str_eq(buffer.name, "a\nino:\t7\nsize:\t1");

    ck_assert_int_eq(dmabuf_parse("pos:\t0\nino:\t7\n", &buffer), -ENODATA);
    ck_assert_int_eq(dmabuf_parse("size:\t-1\nexp_name:\tdrm\n", &buffer), -EBADMSG);
    ck_assert_int_eq(dmabuf_process_total(getpid(), &total), 0);
    ck_assert_uint_eq(total, 0);
}

START_TEST(drm_fdinfo) {
    DrmClient client;

    ck_assert_int_eq(drm_client_parse("drm-driver:\txe\ndrm-client-id:\t9\ndrm-pdev:\t0000:03:00.0\n"
                                      "drm-total-system:\t4096\ndrm-total-vram0:\t12 MiB\n"
                                      "drm-shared-vram0:\t16 KiB\ndrm-resident-vram0:\t8 MiB\n"
                                      "drm-memory-vram0:\t8 MiB\ndrm-total-cycles-rcs:\t123456789\n",
                                      &client),
                     0);
    ck_assert_str_eq(client.driver, "xe");
    ck_assert_str_eq(client.device, "0000:03:00.0");
    ck_assert_uint_eq(client.id, 9);
    ck_assert_uint_eq(client.total, 12 * MIB + 4096);
    ck_assert_uint_eq(client.shared, 16 * KIB);
    ck_assert_uint_eq(client.resident, 8 * MIB);

    ck_assert_int_eq(drm_client_parse("drm-driver:\tamdgpu\ndrm-client-id:\t2\n"
                                      "drm-memory-vram:\t100 KiB\ndrm-memory-gtt: \t28 KiB\n",
                                      &client),
                     0);
    ck_assert_uint_eq(client.total, 128 * KIB);
    ck_assert_uint_eq(client.resident, 128 * KIB);
    ck_assert_uint_eq(client.resident_system, 28 * KIB);
    ck_assert(!client.tells_shared);

    ck_assert_int_eq(drm_client_parse("drm-driver:\tamdgpu\ndrm-client-id:\t2\n"
                                      "drm-shared-gtt:\t4 MiB\ndrm-resident-gtt:\t20 MiB\n"
                                      "drm-shared-vram:\t64 MiB\ndrm-resident-vram:\t90 MiB\n",
                                      &client),
                     0);
    ck_assert_uint_eq(client.shared, 68 * MIB);
    ck_assert_uint_eq(client.shared_system, 4 * MIB);
    ck_assert_uint_eq(client.resident_system, 20 * MIB);
    ck_assert(client.tells_shared);

    ck_assert_int_eq(drm_client_parse("pos:\t0\n", &client), -ENODATA);
    ck_assert_int_eq(drm_client_parse("drm-driver:\ta\ndrm-client-id:\t1\ndrm-total-x:\tlots\n", &client),
                     -EBADMSG);
}

START_TEST(zram_device) {
    const char *folder = scratch_path(".");
    ZramDevice device;

    scratch_file("disksize", "0\n");
    ck_assert_int_eq(zram_device_read(folder, 4 * KIB, &device), -ENODEV);

    scratch_file("disksize", "134217728\n");
    scratch_file("comp_algorithm", "lzo [lzo-rle] zstd\n");
    scratch_file("mm_stat", fixture("linux-6.1/mm_stat"));
    ck_assert_int_eq(zram_device_read(folder, 4 * KIB, &device), 0);
    ck_assert_str_eq(device.algorithm, "lzo-rle");
    ck_assert_str_eq(device.backing_device, "");
    ck_assert_uint_eq(zram_ratio_percent(&device), 270);

    scratch_file("mm_stat", "8388608 1000000 2097152 4194304 3145728 2 0 3\n");
    scratch_file("backing_dev", "/dev/mmcblk0p5\n");
    scratch_file("bd_stat", "    1024        1     2048\n");
    ck_assert_int_eq(zram_device_read(folder, 16 * KIB, &device), 0);
    ck_assert_uint_eq(device.stat.limit, 4 * MIB);
    ck_assert_uint_eq(device.same_filled, 32 * KIB);
    ck_assert_uint_eq(device.incompressible, 48 * KIB);
    ck_assert_uint_eq(device.written_back, 4 * MIB);
    ck_assert_uint_eq(device.backing_writes, 8 * MIB);
    ck_assert_uint_eq(zram_ratio_percent(&device), 200);

    scratch_file("mm_stat", "1 2 3\n");
    ck_assert_int_eq(zram_device_read(folder, 4 * KIB, &device), -EBADMSG);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, smaps_adds_up_to_its_rollup);
    tcase_add_test(tests, mapping_heads);
    tcase_add_test(tests, smaps_that_makes_no_sense);
    tcase_add_test(tests, kinds_of_mapping);
    tcase_add_test(tests, a_process_that_dies_while_it_is_read);
    tcase_add_test(tests, a_process_without_its_main_thread);
    tcase_add_test(tests, dmabuf_fdinfo);
    tcase_add_test(tests, drm_fdinfo);
    tcase_add_test(tests, zram_device);
}
