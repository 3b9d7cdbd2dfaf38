#include <glob.h>
#include <stdio.h>
#include <sys/stat.h>

#include "history/kill-folder.h"
#include "unit.h"

static char path[PATH_MAX], recording[100 * KIB];

static KillFolder folder_of(uint64_t size_kib, uint64_t daily_kib) {
    snprintf(path, sizeof path, "%s", scratch_path("folder"));
    return (KillFolder){ path, size_kib * KIB, daily_kib * KIB, .is_durable = true };
}

static int add_record(KillFolder *folder, uint64_t day, unsigned number) {
    _cleanup_(record_done) Record record = { 0 };
    char text[1000] = "";

    memset(text, 'x', sizeof text - 1);
    record_set_u32(&record, "pid", number);
    record_set_string(&record, "text", text);
    return kill_folder_add_record(folder, day, &record);
}

static int add(KillFolder *folder, uint64_t day, unsigned number) {
    char name[32];

    snprintf(name, sizeof name, "%u-a" RECORDING_SUFFIX, number);
    int r = kill_folder_add_recording(folder, day, name, recording, sizeof recording);
    return add_record(folder, day, number) ?: r;
}

static uint64_t size_of_folder(void) {
    uint64_t size = 0;
    struct stat st;
    glob_t found;

    ck_assert_int_eq(glob(scratch_path("folder/*"), 0, NULL, &found), 0);
    FOREACH_ARRAY(file, found.gl_pathv, found.gl_pathc)
        size += stat(*file, &st) == 0 ? (uint64_t) st.st_size : 0;
    globfree(&found);
    return size;
}

static bool has(const char *name) {
    return access(scratch_path(name), F_OK) == 0;
}

START_TEST(the_oldest_go_so_that_the_size_holds) {
    _cleanup_(record_list_done) RecordList list = { 0 };
    KillFolder folder = folder_of(320, 1 << 20);

    scratch_file("folder/notes.rec", "an operator's");
    scratch_file("folder/7-a.rec.new", "left by a power cut");
    for (unsigned i = 1; i <= 101; i++) {
        ck_assert_int_eq(add(&folder, 1, i), 0);
        ck_assert_uint_le(size_of_folder(), folder.size_max);
    }
    ck_assert(has("folder/101-a.rec") && has("folder/100-a.rec") && !has("folder/99-a.rec"));
    ck_assert(has("folder/notes.rec") && !has("folder/7-a.rec.new"));
    ck_assert_uint_eq(kill_folder_last_number(path), 101);

    ck_assert_int_eq(kill_folder_list(&folder, &list), 0);
    ck_assert(list.n > 30 && list.n < 101);
    for (size_t i = 0; i < list.n; i++)
        ck_assert_uint_eq(record_get_u64(&list.records[i], "pid"), 102 - list.n + i);

    folder = folder_of(64, 1 << 20);
    ck_assert_int_eq(add(&folder, 1, 102), -EFBIG);
    ck_assert(has("folder/101-a.rec"));
}

START_TEST(a_days_writes_are_counted_through_restarts) {
    KillFolder folder = folder_of(8192, 256);
    unsigned n = 0;

    ck_assert_int_eq(add(&folder, 1, 1), 0);
    folder = folder_of(8192, 256);
    ck_assert_int_eq(add(&folder, 1, 2), 0);
    folder = folder_of(8192, 256);
    ck_assert_int_eq(add(&folder, 1, 3), -EDQUOT);
    while (add_record(&folder, 1, 4) == 0)
        n++;
    ck_assert(n > 0 && size_of_folder() <= folder.daily_max);
    ck_assert_int_eq(add(&folder, 2, 5), 0);
}

START_TEST(a_torn_line_costs_only_itself) {
    _cleanup_(record_list_done) RecordList list = { 0 };
    KillFolder folder = folder_of(8192, 8192);
    struct stat st;

    ck_assert_int_eq(add_record(&folder, 1, 1), 0);
    ck_assert_int_eq(add_record(&folder, 1, 2), 0);
    ck_assert_int_eq(stat(scratch_path("folder/kills.1"), &st), 0);
    ck_assert_int_eq(truncate(scratch_path("folder/kills.1"), st.st_size - 300), 0);
    ck_assert_int_eq(truncate(scratch_path("folder/kills.1"), st.st_size - 200), 0);
    ck_assert_int_eq(add_record(&folder, 1, 3), 0);

    ck_assert_int_eq(kill_folder_list(&folder, &list), 0);
    ck_assert_uint_eq(list.n, 2);
    ck_assert(record_get_u64(&list.records[0], "pid") == 1 && record_get_u64(&list.records[1], "pid") == 3);
}

void add_tests(TCase *tests) {
    tcase_set_timeout(tests, 60);
    tcase_add_test(tests, the_oldest_go_so_that_the_size_holds);
    tcase_add_test(tests, a_days_writes_are_counted_through_restarts);
    tcase_add_test(tests, a_torn_line_costs_only_itself);
}
