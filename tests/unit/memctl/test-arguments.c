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

static char *argv[12];

/* Fills argv, and returns the number of words. */
static int split(const char *text) {
    static char line[96];
    int argc = 0;

    string_copy(line, sizeof line, text);
    for (char *rest = line; rest && *rest;)
        argv[argc++] = strsep(&rest, " ");
    argv[argc] = NULL;
    return argc;
}

START_TEST(common_flags_stand_anywhere_but_in_a_programs_arguments) {
    char left[64] = "", *end = left;
    Flags flags = { 0 };

    int argc = flags_take(&flags, split(lines[_i].line), argv);
    for (int i = 0; i < argc; i++)
        end = stpcpy(stpcpy(end, i > 0 ? " " : ""), argv[i]);
    ck_assert_str_eq(left, lines[_i].left);
    ck_assert_ptr_null(argv[argc]);
    ck_assert_mem_eq(&flags, &lines[_i].flags, sizeof flags);
}

static struct {
    bool all, suggest;
    const char *output, *part;
    usec_t span;
    int64_t count;
} values;

static const Option options[] = {
    { "all", 'a', .given = &values.all },
    { "output", 'o', .text = &values.output },
    { "suggest", .given = &values.suggest, .text = &values.part },
    { "span", .seconds = &values.span },
    { "count", .number = &values.count, "count", 1, 9 },
    { 0 },
};

START_TEST(each_option_goes_to_its_place) {
    ck_assert_int_eq(
        options_parse(options, split("x -ao file word --span=2 --count 9 --suggest=limits"), argv), 7);
    ck_assert_str_eq(argv[7], "word");
    ck_assert(values.all && values.suggest);
    ck_assert_str_eq(values.output, "file");
    ck_assert_str_eq(values.part, "limits");
    ck_assert_uint_eq(values.span, 2 * USEC_PER_SEC);
    ck_assert_int_eq(values.count, 9);

    ck_assert_int_eq(options_parse(options, split("x --suggest word"), argv), 2);
    ck_assert_ptr_null(values.part);
}

START_TEST(leading_options_end_at_a_program) {
    ck_assert_int_eq(options_parse_leading(options, split("x --count 3 ls --unknown"), argv), 3);
}

START_TEST(a_wrong_option_is_a_usage_error) {
    static const char *const wrong[] = { "x --unknown", "x -c 1",       "x --all=1",     "x -o",
                                         "x --s 1",     "x --count 10", "x --span soon", "x word" };

    FOREACH_ARRAY(line, wrong, ELEMENTSOF(wrong))
        ck_assert_int_eq(options_parse_only(&(Command){ "x" }, options, split(*line), argv), ERROR_USAGE);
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
    tcase_add_test(tests, each_option_goes_to_its_place);
    tcase_add_test(tests, leading_options_end_at_a_program);
    tcase_add_test(tests, a_wrong_option_is_a_usage_error);
    tcase_add_test(tests, a_pid_is_positive_and_fits);
    tcase_add_test(tests, a_range_includes_its_ends);
    tcase_add_test(tests, seconds_may_have_a_fraction);
}
