#include "config/config.h"
#include "state/history.h"
#include "unit.h"

#define BOOT_TIME 1700000000

static KillHistory history = { .boot = { "this-boot", BOOT_TIME } };

static const char *save(const char *name) {
    _cleanup_free_ char *text = NULL;

    ck_assert_int_eq(history_format(&history, &text), 0);
    return scratch_file(name, text);
}

START_TEST(kills_are_counted_by_target_and_uid) {
    ck_assert_int_eq(history_add(&history, "/bin/\"a\"", 1000, NULL, BOOT_TIME + 1), 0);
    ck_assert_int_eq(history_add(&history, "/bin/\"a\"", 1000, NULL, BOOT_TIME + 2), 0);
    ck_assert_int_eq(history_add(&history, "b", 0, NULL, BOOT_TIME + 3), 0);
    history_take_back(&history, "b", 0);
    const char *path = save("history.json");

    history_done(&history);
    history_load(&history, path);
    ck_assert_uint_eq(history_count(&history, "/bin/\"a\"", 1000), 2);
    ck_assert_uint_eq(history_count(&history, "/bin/\"a\"", 1001), 0);
    ck_assert_uint_eq(history_count(&history, "b", 0), 0);
}

START_TEST(the_boot_id_decides_and_not_the_clock) {
    ck_assert_int_eq(history_add(&history, "a", 0, NULL, BOOT_TIME + 1), 0);
    const char *path = save("history.json");

    history_done(&history);
    history.boot.time += 1000000;
    history_load(&history, path);
    ck_assert_uint_eq(history_count(&history, "a", 0), 1);

    history_done(&history);
    history.boot = (Boot){ "next-boot", 0 };
    history_load(&history, path);
    ck_assert_uint_eq(history_count(&history, "a", 0), 0);
}

START_TEST(two_copies_do_not_count_a_kill_twice) {
    ck_assert_int_eq(history_add(&history, "a", 0, NULL, BOOT_TIME), 0);
    const char *older = save("older.json");
    ck_assert_int_eq(history_add(&history, "a", 0, NULL, BOOT_TIME), 0);
    const char *newer = save("newer.json");

    history_done(&history);
    history_load(&history, newer);
    history_load(&history, older);
    ck_assert_uint_eq(history_count(&history, "a", 0), 2);
}

START_TEST(androids_kills_count_if_they_are_of_this_boot) {
    history_load(&history,
                 scratch_file("history.json", "{\"last_kill_time\":1700000050,\"last_process_kill_time\":"
                                              "{\"recent\":1700000050,\"old\":1699999999}}"));
    const char *converted = save("converted.json");

    history_done(&history);
    history_load(&history, converted);
    ck_assert_uint_eq(history_count(&history, "recent", 0), 1);
    ck_assert_uint_eq(history_count(&history, "recent", 1000), 1);
    ck_assert_uint_eq(history_count(&history, "old", 0), 0);
}

START_TEST(an_empty_or_missing_history_is_no_error) {
    history_load(&history, scratch_path("history.json"));
    history_load(&history, scratch_file("history.json", "{}"));
    ck_assert_uint_eq(history.n, 0);
    ck_assert_int_lt(access(scratch_path("history.json.corrupt"), F_OK), 0);
}

static const char *const corrupt[] = {
    "",
    "{\"version\":1,\"boot_id\":\"this-boot\",\"kills\":[{\"target",
    "{\"version\":2}",
    "{\"version\":1,\"boot_id\":\"this-boot\",\"kills\":[7]}",
    "{\"last_process_kill_time\":[]}",
};

START_TEST(a_corrupt_history_is_kept_aside) {
    history_load(&history, scratch_file("history.json", corrupt[_i]));
    ck_assert_uint_eq(history.n, 0);
    ck_assert_int_lt(access(scratch_path("history.json"), F_OK), 0);
    ck_assert_int_eq(access(scratch_path("history.json.corrupt"), F_OK), 0);
}

START_TEST(a_counted_kill_names_its_process) {
    const Process process = { .pid = 77, .fd = -EBADF, .start_time = 5000000000 };

    ck_assert_int_eq(history_add(&history, "a", 0, &process, BOOT_TIME), 0);
    const char *path = save("history.json");

    history_done(&history);
    history_load(&history, path);
    ck_assert(history_is_for(&history, "a", 0, &process));
    ck_assert(
        !history_is_for(&history, "a", 0, &(Process){ .pid = 77, .start_time = process.start_time + 1 }));
    history_take_back(&history, "a", 0);
    ck_assert(!history_is_for(&history, "a", 0, &process));
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_counted_kill_names_its_process);
    tcase_add_test(tests, kills_are_counted_by_target_and_uid);
    tcase_add_test(tests, the_boot_id_decides_and_not_the_clock);
    tcase_add_test(tests, two_copies_do_not_count_a_kill_twice);
    tcase_add_test(tests, androids_kills_count_if_they_are_of_this_boot);
    tcase_add_test(tests, an_empty_or_missing_history_is_no_error);
    tcase_add_loop_test(tests, a_corrupt_history_is_kept_aside, 0, ELEMENTSOF(corrupt));
}
