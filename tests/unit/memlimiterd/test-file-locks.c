#include "enforce/file-locks.h"
#include "unit.h"

static const struct {
    const char *text;
    LockLine expected;
} lines[] = {
    { "1: POSIX  ADVISORY  WRITE 412 fe:00:1234 1073741825 1073741825\n",
      { false, true, 412, "fe:00:1234" } },
    { "1: -> FLOCK  ADVISORY  WRITE 77 00:17:9 0 EOF\n2: POSIX", { true, true, 77, "00:17:9" } },
    { "3:  -> OFDLCK ADVISORY  READ -1 00:17:9 0 EOF", { true, false, -1, "00:17:9" } },
    { "\t1: LEASE  ACTIVE    READ 5 08:01:2 0 EOF\n", { false, false, 5, "08:01:2" } },
};

START_TEST(each_kind_of_lock_is_read) {
    const LockLine *expected = &lines[_i].expected;
    LockLine lock;

    ck_assert_int_eq(lock_line_parse(lines[_i].text, &lock), 0);
    ck_assert(lock.waiting == expected->waiting && lock.write == expected->write);
    ck_assert_int_eq(lock.pid, expected->pid);
    ck_assert_str_eq(lock.file, expected->file);
}

START_TEST(a_line_that_is_cut_short_is_refused) {
    LockLine lock;

    ck_assert_int_eq(lock_line_parse("1: POSIX  ADVISORY  WRITE 412\nfe:00:1234", &lock), -EBADMSG);
    ck_assert_int_eq(lock_line_parse("", &lock), -EBADMSG);
}

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, each_kind_of_lock_is_read, 0, ELEMENTSOF(lines));
    tcase_add_test(tests, a_line_that_is_cut_short_is_refused);
}
