#include "cli/arguments.h"
#include "unit.h"

static const struct {
    const char *line, *left;
    Flags flags;
} lines[] = {
    { "", "" },
    { "--json", "", { .json = true } },
    { "--json kills 7", "kills 7", { .json = true } },
    { "showmap 1 --json --addresses", "showmap 1 --addresses", { .json = true } },
    { "top -h --version", "top", { .help = true, .version = true } },
    { "inhibit -- sh --help", "inhibit -- sh --help" },
    { "run --state TOP --help", "run --state TOP", { .help = true } },
    { "run ls --help", "run ls --help" },
    { "run --state TOP ls -h", "run --state TOP ls -h" },
    { "run --state=TOP ls --json", "run --state=TOP ls --json" },
    { "state run TOP --help", "state run TOP", { .help = true } },
};

START_TEST(common_flags_stand_anywhere_but_in_a_programs_arguments) {
    char line[64], left[64] = "", *argv[8], *end = left;
    Flags flags = { 0 };
    int argc = 0;

    string_copy(line, sizeof line, lines[_i].line);
    for (char *rest = line; rest && *rest;)
        argv[argc++] = strsep(&rest, " ");

    argc = flags_take(&flags, argc, argv);
    for (int i = 0; i < argc; i++)
        end = stpcpy(stpcpy(end, i > 0 ? " " : ""), argv[i]);
    ck_assert_str_eq(left, lines[_i].left);
    ck_assert_ptr_null(argv[argc]);
    ck_assert_mem_eq(&flags, &lines[_i].flags, sizeof flags);
}

START_TEST(a_pid_is_positive_and_fits) {
    static const char *const wrong[] = { "", "0", "-1", "1x", "0x10", "2147483648", "4294967297" };
    pid_t pid;

    ck_assert_int_eq(argument_pid("2147483647", &pid), 0);
    ck_assert_int_eq(pid, INT32_MAX);
    FOREACH_ARRAY(text, wrong, ELEMENTSOF(wrong))
        ck_assert_int_eq(argument_pid(*text, &pid), ERROR_USAGE);
}

START_TEST(a_range_includes_its_ends) {
    int64_t n;

    ck_assert_int_eq(argument_int("score", "-1000", -1000, 1000, &n), 0);
    ck_assert_int_eq(n, -1000);
    ck_assert_int_eq(argument_int("score", "1000", -1000, 1000, &n), 0);
    ck_assert_int_eq(argument_int("score", "1001", -1000, 1000, &n), ERROR_USAGE);
    ck_assert_int_eq(argument_int("score", "-1001", -1000, 1000, &n), ERROR_USAGE);
}

START_TEST(seconds_may_have_a_fraction) {
    static const char *const wrong[] = { "", "0", "0.009", "-1", "2s", "nan", "inf", "1e10" };
    usec_t span;

    ck_assert_int_eq(argument_seconds("0.25", &span), 0);
    ck_assert_uint_eq(span, 250 * USEC_PER_MSEC);
    ck_assert_int_eq(argument_seconds("86400", &span), 0);
    ck_assert_uint_eq(span, 86400 * USEC_PER_SEC);
    FOREACH_ARRAY(text, wrong, ELEMENTSOF(wrong))
        ck_assert_int_eq(argument_seconds(*text, &span), ERROR_USAGE);
}

void add_tests(TCase *tests) {
    log_open("memctl");
    tcase_add_loop_test(tests, common_flags_stand_anywhere_but_in_a_programs_arguments, 0, ELEMENTSOF(lines));
    tcase_add_test(tests, a_pid_is_positive_and_fits);
    tcase_add_test(tests, a_range_includes_its_ends);
    tcase_add_test(tests, seconds_may_have_a_fraction);
}
