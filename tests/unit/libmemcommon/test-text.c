/* Values, names and settings files. */
#include <sys/stat.h>

#include "base/parse.h"
#include "config/keyvalue.h"
#include "unit.h"

START_TEST(integers_are_whole_and_in_range) {
    static const char *const invalid[] = { "", " ", "1.5", "12x", "1 2", "--1", "- 1", "0x10", "1e3" };
    uint64_t u;
    int64_t i;

    ck_assert(parse_u64(" 18446744073709551615\n", &u) == 0 && u == UINT64_MAX);
    ck_assert(parse_i64("-1000", &i) == 0 && i == -1000);
    ck_assert_int_eq(parse_u64("18446744073709551616", &u), -ERANGE);
    ck_assert_int_eq(parse_u64("-1", &u), -ERANGE);
    ck_assert_int_eq(parse_i64("9223372036854775808", &i), -ERANGE);
    for (size_t k = 0; k < ELEMENTSOF(invalid); k++)
        ck_assert_int_eq(parse_i64(invalid[k], &i), -EINVAL);
}

START_TEST(sizes_take_units_in_any_case) {
    static const char *const sixteen_mib[] = { "16M",    "16MB",     "16mb",     "16 MiB",
                                               "16384k", "16777216", "16777216B" };
    uint64_t size;

    for (size_t k = 0; k < ELEMENTSOF(sixteen_mib); k++)
        ck_assert(parse_size(sixteen_mib[k], &size) == 0 && size == 16 * MIB);
    ck_assert_int_eq(parse_size("16MX", &size), -EINVAL);
    ck_assert_int_eq(parse_size("1.5G", &size), -EINVAL);
    ck_assert_int_eq(parse_size("-1M", &size), -ERANGE);
    ck_assert_int_eq(parse_size("16777216T", &size), -ERANGE);
}

START_TEST(names_become_harmless_text) {
    static const char *const cases[][2] = {
        { "caf\xc3\xa9 \xe6\x97\xa5", "caf\xc3\xa9 \xe6\x97\xa5" },
        { "a\nb\033[2J", "a\\x0ab\\x1b[2J" },
        { "half\xe6\x97", "half\\xe6\\x97" },
        { "\xc0\x80\xc2\x9b", "\\xc0\\x80\\xc2\\x9b" },
        { "\xed\xa0\x80\xef\xbf\xbe", "\\xed\\xa0\\x80\\xef\\xbf\\xbe" },
    };
    char out[64];

    for (size_t k = 0; k < ELEMENTSOF(cases); k++) {
        text_sanitize(out, sizeof out, cases[k][0]);
        ck_assert_str_eq(out, cases[k][1]);
    }
    text_sanitize(out, 4, "ab\xc3\xa9");
    ck_assert_str_eq(out, "ab");
}

static void assert_decodes(const char *data, size_t size, const char *expected) {
    _cleanup_free_ char *text = NULL;
    Problem problem = { 0 };

    int r = text_decode("f", data, size, &text, &problem);
    ck_assert_str_eq(r < 0 ? problem.text : text, expected);
}

#define ASSERT_DECODES(literal, expected) assert_decodes(literal, sizeof(literal) - 1, expected)

START_TEST(encodings_give_the_same_text) {
    ASSERT_DECODES("\xef\xbb\xbfx\r\ny\rz", "x\ny\nz");
    ASSERT_DECODES("\xff\xfex\0\r\0\n\0\xe9\0", "x\n\xc3\xa9");
    ASSERT_DECODES("\xfe\xff\0x\xd8\x3d\xde\x00", "x\xf0\x9f\x98\x80");
    ASSERT_DECODES("x\0y\0", "xy");
    ASSERT_DECODES("\xff\xfex", "f: broken UTF-16; save the file as UTF-8");
    ASSERT_DECODES("xx\ny\0", "f:2: a NUL byte; this is not UTF-8 or UTF-16 text");
}

START_TEST(a_huge_file_is_refused) {
    const char *path = scratch_file("huge", "");
    Problem problem = { 0 };
    char *text;

    ck_assert_int_eq(truncate(path, MIB + 1), 0);
    ck_assert_int_eq(text_load(path, &text, &problem), -EFBIG);
    ck_assert_contains(problem.text, "larger than 1 MiB");
}

START_TEST(assignments_as_people_write_them) {
    _cleanup_(keyvalues_done) KeyValues values = { 0 };
    Problem problem = { 0 };

    ck_assert_int_eq(
        keyvalues_parse(&values, "f",
                        "# c\n a = 1 # why\nb=\"x # y\"\nimport /x\nc=1\nc?=2\nd?=3\ne=1\ne=\nno sign\nf=4",
                        &problem),
        -EINVAL);
    ck_assert_str_eq(problem.text, "f:10: no sign: expected KEY=VALUE");
    ck_assert_str_eq(keyvalues_find(&values, "a")->value, "1");
    ck_assert_str_eq(keyvalues_find(&values, "b")->value, "x # y");
    ck_assert_str_eq(keyvalues_find(&values, "c")->value, "1");
    ck_assert_str_eq(keyvalues_find(&values, "d")->value, "3");
    ck_assert_ptr_null(keyvalues_find(&values, "e"));
    ck_assert_uint_eq(keyvalues_find(&values, "f")->line, 11);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, integers_are_whole_and_in_range);
    tcase_add_test(tests, sizes_take_units_in_any_case);
    tcase_add_test(tests, names_become_harmless_text);
    tcase_add_test(tests, encodings_give_the_same_text);
    tcase_add_test(tests, a_huge_file_is_refused);
    tcase_add_test(tests, assignments_as_people_write_them);
}
