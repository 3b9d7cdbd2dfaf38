/* Whom graphics buffers weigh on. The texts are made up after the kernel's dma_buf_show_fdinfo() and
 * drm-usage-stats. */
#include "monitor/graphics.h"
#include "unit.h"

/* From the oldest. Each has a cgroup of its own. */
enum {
    COMPOSITOR,
    APP,
    XWAYLAND,
    NEWER_APP,
    N_PROCESSES
};

/* The references to a buffer that one process has a descriptor of. */
enum {
    NO_HANDLE = 1,
    ONE_HANDLE = 3,
    TWO_HANDLES = 4
};

static ProcessUsage processes[N_PROCESSES];
static CgroupUsage cgroups[N_PROCESSES];
static UsageTable table;
static GraphicsSurvey survey;

static void reset(void) {
    for (int i = 0; i < N_PROCESSES; i++) {
        processes[i] = (ProcessUsage){ .pid = 100 + i, .start_time = 10 + i, .cgroup = i };
        cgroups[i] = (CgroupUsage){ 0 };
    }
    table = (UsageTable){
        .processes = processes,
        .cgroups = cgroups,
        .n_processes = N_PROCESSES,
        .n_cgroups = N_PROCESSES,
        .total = GIB,
    };
    survey.n = 0;
}

static int descriptor(int who, int inode, const char *exporter, int mib, int references) {
    char text[256];
    DmaBuf buffer;

    snprintf(text, sizeof text, "pos:\t0\nino:\t%d\nsize:\t%" PRIu64 "\ncount:\t%d\nexp_name:\t%s\n", inode,
             mib * MIB, references, exporter);
    ck_assert_int_eq(dmabuf_parse(text, &buffer), 0);
    survey.process = &processes[who];
    return graphics_survey_add_buffer(&buffer, &survey);
}

static void client_from(int who, const char *text) {
    DrmClient parsed;

    ck_assert_int_eq(drm_client_parse(text, &parsed), 0);
    survey.process = &processes[who];
    ck_assert_int_eq(graphics_survey_add_client(&parsed, &survey), 0);
}

static void client(int who, int id, int resident, int shared) {
    char text[256];

    snprintf(
        text, sizeof text,
        "drm-driver:\tv3d\ndrm-client-id:\t%d\ndrm-shared-memory:\t%d MiB\ndrm-resident-memory:\t%d MiB\n",
        id, shared, resident);
    client_from(who, text);
}

static void charge_shmem(int who, int mib) {
    FOREACH_ARRAY(c, cgroups, N_PROCESSES)
        c->accounted = true;
    cgroups[who].shmem = mib * MIB;
}

static void silent_client(int who, int unmapped_shmem) {
    survey.process = &processes[who];
    ck_assert_int_eq(graphics_survey_add_silent_client(&survey), 0);
    graphics_survey_set_unmapped_shmem(&survey, unmapped_shmem * MIB);
}

static uint64_t weight(int who) {
    graphics_attribute(&survey, &table);
    return processes[who].graphics / MIB;
}

START_TEST(windows_weigh_on_the_app_and_not_on_a_compositor_that_imports_them) {
    descriptor(COMPOSITOR, 1, "drm", 160, TWO_HANDLES);
    client(COMPOSITOR, 1, 10 + 16 + 160, 16 + 160);
    client(APP, 2, 30 + 160, 160);
    ck_assert_uint_eq(weight(APP), 30 + 160);
    ck_assert_uint_eq(weight(COMPOSITOR), 10 + 16);
}

START_TEST(nor_on_one_that_has_only_their_descriptors) {
    descriptor(COMPOSITOR, 1, "drm", 100, ONE_HANDLE);
    descriptor(COMPOSITOR, 2, "drm", 60, ONE_HANDLE);
    client(COMPOSITOR, 1, 10, 0);
    client(APP, 2, 100, 100);
    client(NEWER_APP, 3, 60, 60);
    ck_assert_uint_eq(weight(APP), 100);
    ck_assert_uint_eq(weight(NEWER_APP), 60);
    ck_assert_uint_eq(weight(COMPOSITOR), 10);
}

START_TEST(nor_on_one_that_has_only_their_handles) {
    client(COMPOSITOR, 1, 16 + 160, 16 + 160);
    client(APP, 2, 100, 100);
    client(NEWER_APP, 3, 60, 60);
    ck_assert_uint_eq(weight(APP), 100);
    ck_assert_uint_eq(weight(NEWER_APP), 60);
    ck_assert_uint_eq(weight(COMPOSITOR), 16);
}

START_TEST(nor_on_a_server_between_them) {
    descriptor(COMPOSITOR, 1, "drm", 160, TWO_HANDLES + 1);
    client(COMPOSITOR, 1, 160, 160);
    client(XWAYLAND, 2, 160, 160);
    client(NEWER_APP, 3, 160, 160);
    ck_assert_uint_eq(weight(NEWER_APP), 160);
    ck_assert_uint_eq(weight(XWAYLAND) + weight(COMPOSITOR), 0);
}

START_TEST(the_cgroup_speaks_for_a_silent_driver) {
    descriptor(COMPOSITOR, 1, "i915", 160, TWO_HANDLES);
    silent_client(COMPOSITOR, 16);
    silent_client(APP, 100);
    client_from(NEWER_APP, "drm-driver:\ti915\ndrm-client-id:\t3\ndrm-engine-render:\t5 ns\n");
    graphics_survey_set_unmapped_shmem(&survey, 60 * MIB);
    ck_assert_uint_eq(weight(APP), 100);
    ck_assert_uint_eq(weight(NEWER_APP), 60);
    ck_assert_uint_eq(weight(COMPOSITOR), 0);
}

START_TEST(but_only_of_buffers_that_exist_and_for_its_only_client) {
    descriptor(COMPOSITOR, 1, "drm", 20, ONE_HANDLE);
    silent_client(APP, 300);
    ck_assert_uint_eq(weight(APP), 20);

    processes[NEWER_APP].cgroup = APP;
    silent_client(NEWER_APP, 300);
    ck_assert_uint_eq(weight(APP) + weight(NEWER_APP) + weight(COMPOSITOR), 0);
}

START_TEST(a_buffer_whose_owner_cannot_be_told_weighs_on_nobody) {
    descriptor(COMPOSITOR, 1, "drm", 100, ONE_HANDLE);
    descriptor(COMPOSITOR, 2, "system", 60, NO_HANDLE + 1); /* the app has a mapping */
    ck_assert_uint_eq(weight(COMPOSITOR), 0);

    reset();
    descriptor(COMPOSITOR, 1, "drm", 160, TWO_HANDLES);
    client(COMPOSITOR, 1, 10 + 160, 160);
    ck_assert_uint_eq(weight(COMPOSITOR), 10);
}

START_TEST(an_app_that_is_older_than_its_compositor_keeps_its_windows) {
    processes[COMPOSITOR].start_time = 99;
    descriptor(COMPOSITOR, 1, "drm", 160, TWO_HANDLES);
    client(COMPOSITOR, 1, 160, 160);
    client(APP, 2, 160, 160);
    ck_assert_uint_eq(weight(APP), 160);
    ck_assert_uint_eq(weight(COMPOSITOR), 0);
}

START_TEST(age_goes_by_the_start_and_not_by_the_pid) {
    processes[COMPOSITOR].pid = 30000;
    client(COMPOSITOR, 1, 160, 160);
    client(APP, 2, 160, 160);
    ck_assert_uint_eq(weight(APP), 160);
    ck_assert_uint_eq(weight(COMPOSITOR), 0);
}

START_TEST(a_descriptor_and_a_handle_of_one_buffer_count_once) {
    descriptor(APP, 1, "drm", 160, ONE_HANDLE);
    client(APP, 2, 30 + 160, 160);
    ck_assert_uint_eq(weight(APP), 30 + 160);

    reset();
    descriptor(COMPOSITOR, 1, "drm", 160, TWO_HANDLES + 1);
    client(COMPOSITOR, 1, 160, 160);
    descriptor(APP, 1, "drm", 160, TWO_HANDLES + 1);
    client(APP, 2, 30 + 160, 160);
    ck_assert_uint_eq(weight(APP), 30 + 160);
    ck_assert_uint_eq(weight(COMPOSITOR), 0);
}

START_TEST(a_client_counts_once_and_so_does_what_a_process_shares_with_itself) {
    client(COMPOSITOR, 2, 30 + 16, 16);
    client(APP, 2, 30 + 16, 16);
    client(APP, 2, 30 + 16, 16);
    client(APP, 3, 16, 16);
    ck_assert_uint_eq(weight(APP), 30 + 16);
    ck_assert_uint_eq(weight(COMPOSITOR), 0);
}

START_TEST(descriptors_and_mappings_alone_count_for_the_youngest_holder) {
    descriptor(COMPOSITOR, 1, "system", 40, 2);
    descriptor(COMPOSITOR, 2, "videobuf2_dma_contig", 20, 3); /* a driver has it too */
    descriptor(APP, 1, "system", 40, 2);
    descriptor(APP, 2, "videobuf2_dma_contig", 20, 3);
    descriptor(NEWER_APP, 3, "udmabuf", 8, 2);
    descriptor(NEWER_APP, 3, "udmabuf", 8, 2);
    descriptor(NEWER_APP, 4, "system", 100, 2);
    graphics_survey_add_mapping(4, &survey);
    ck_assert_uint_eq(weight(APP), 40 + 20);
    ck_assert_uint_eq(weight(NEWER_APP), 8 + 100);
    ck_assert_uint_eq(weight(COMPOSITOR), 0);
}

START_TEST(what_an_app_has_let_go_of_stays_with_its_cgroup) {
    charge_shmem(APP, 160);
    descriptor(COMPOSITOR, 1, "udmabuf", 100, NO_HANDLE);
    descriptor(COMPOSITOR, 2, "drm", 60, ONE_HANDLE);
    client(COMPOSITOR, 1, 60, 60);
    ck_assert_uint_eq(weight(COMPOSITOR), 0);
}

START_TEST(other_cgroups_do_not_hide_a_leak_of_descriptors) {
    charge_shmem(COMPOSITOR, 200);
    descriptor(APP, 1, "drm", 100, NO_HANDLE);
    ck_assert_uint_eq(weight(APP), 100);

    charge_shmem(APP, 100);
    charge_shmem(NEWER_APP, 200);
    descriptor(APP, 2, "system", 60, NO_HANDLE);
    ck_assert_uint_eq(weight(APP), 100 + 60);
}

START_TEST(a_driver_need_not_tell_what_is_shared) {
    descriptor(COMPOSITOR, 1, "drm", 160, TWO_HANDLES);
    client_from(COMPOSITOR, "drm-driver:\tamdgpu\ndrm-client-id:\t1\ndrm-memory-gtt:\t170 MiB\n");
    client_from(APP, "drm-driver:\tamdgpu\ndrm-client-id:\t2\ndrm-memory-gtt:\t190 MiB\n");
    ck_assert_uint_eq(weight(APP), 190);
    ck_assert_uint_eq(weight(COMPOSITOR), 10);
}

START_TEST(only_what_is_in_ram_counts) {
    descriptor(COMPOSITOR, 1, "drm", 64, TWO_HANDLES);
    client_from(APP, "drm-driver:\tamdgpu\ndrm-client-id:\t2\n"
                     "drm-shared-gtt:\t0\ndrm-resident-gtt:\t20 MiB\n"
                     "drm-shared-vram:\t64 MiB\ndrm-resident-vram:\t90 MiB\n");
    client(NEWER_APP, 3, 5, 40);
    ck_assert_uint_eq(weight(APP), 20);
    ck_assert_uint_eq(weight(NEWER_APP), 5);
    ck_assert_uint_eq(weight(COMPOSITOR), 0);
}

START_TEST(a_full_survey_is_still_weighed) {
    for (int inode = 0; inode < GRAPHICS_HOLDS_MAX; inode++)
        ck_assert_int_eq(descriptor(APP, inode, "system", 1, NO_HANDLE), 0);
    ck_assert_int_eq(descriptor(APP, GRAPHICS_HOLDS_MAX, "system", 1, NO_HANDLE), 1);
    ck_assert(graphics_attribute(&survey, &table));
    ck_assert_uint_eq(processes[APP].graphics, table.total);
    ck_assert(!graphics_attribute(&survey, &table));
}

START_TEST(a_process_that_is_not_reached_keeps_its_size) {
    processes[0] = (ProcessUsage){ .pid = getpid(), .graphics = MIB };
    table.n_processes = 1;
    for (size_t i = 0; i < descriptor_share(0); i++)
        ck_assert_int_ge(dup(STDERR_FILENO), 0);
    graphics_weigh(&table, false, 0);
    ck_assert_uint_eq(processes[0].graphics, MIB);
    graphics_weigh(&table, false, SIZE_MAX);
    ck_assert_uint_eq(processes[0].graphics, 0);
}

void add_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, reset, NULL);
    tcase_add_test(tests, windows_weigh_on_the_app_and_not_on_a_compositor_that_imports_them);
    tcase_add_test(tests, nor_on_one_that_has_only_their_descriptors);
    tcase_add_test(tests, nor_on_one_that_has_only_their_handles);
    tcase_add_test(tests, nor_on_a_server_between_them);
    tcase_add_test(tests, the_cgroup_speaks_for_a_silent_driver);
    tcase_add_test(tests, but_only_of_buffers_that_exist_and_for_its_only_client);
    tcase_add_test(tests, a_buffer_whose_owner_cannot_be_told_weighs_on_nobody);
    tcase_add_test(tests, an_app_that_is_older_than_its_compositor_keeps_its_windows);
    tcase_add_test(tests, age_goes_by_the_start_and_not_by_the_pid);
    tcase_add_test(tests, a_descriptor_and_a_handle_of_one_buffer_count_once);
    tcase_add_test(tests, a_client_counts_once_and_so_does_what_a_process_shares_with_itself);
    tcase_add_test(tests, descriptors_and_mappings_alone_count_for_the_youngest_holder);
    tcase_add_test(tests, what_an_app_has_let_go_of_stays_with_its_cgroup);
    tcase_add_test(tests, other_cgroups_do_not_hide_a_leak_of_descriptors);
    tcase_add_test(tests, a_driver_need_not_tell_what_is_shared);
    tcase_add_test(tests, only_what_is_in_ram_counts);
    tcase_add_test(tests, a_full_survey_is_still_weighed);
    tcase_add_test(tests, a_process_that_is_not_reached_keeps_its_size);
}
