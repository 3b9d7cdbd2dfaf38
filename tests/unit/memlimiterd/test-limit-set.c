#include "policy/limit-set.h"
#include "unit.h"

#define EIGHT(text) text text text text text text text text
#define HEAD "<MemoryLimiterConfig>\n<version>1</version>\n<configList>\n"
#define TAIL "</configList>\n</MemoryLimiterConfig>\n"
#define REST "<memNotVisible>2</memNotVisible><swapVisible>3</swapVisible><swapNotVisible>4</swapNotVisible>"
#define SET_WITH(minimum, elements)                                                                          \
    "<limitSet><minimumRequiredMemTotal>" minimum "</minimumRequiredMemTotal>\n" elements REST "</"          \
    "limitSet>\n"
#define SET(minimum, visible) SET_WITH(minimum, "<memVisible>" visible "</memVisible>")
/* The value is on line 5. */
#define ONE(visible) HEAD SET("0", visible) TAIL

/* In MiB; 0 if no set fits. */
static uint64_t visible_for(const char *text, uint64_t total_mib) {
    Problem problem = { 0 };
    LimitSet set;

    int r = limit_set_choose("x.xml", text, total_mib * MIB, &set, &problem);
    ck_assert_msg(r >= 0, "%s", problem.text);
    return r > 0 ? set.mem_visible / MIB : 0;
}

START_TEST(all_values_are_read) {
    LimitSet set;

    ck_assert_int_eq(limit_set_choose("x.xml", ONE("8192"), GIB, &set, &(Problem){ 0 }), 1);
    ck_assert_uint_eq(set.mem_visible, 8 * GIB);
    ck_assert_uint_eq(set.mem_not_visible, 2 * MIB);
    ck_assert_uint_eq(set.swap_visible, 3 * MIB);
    ck_assert_uint_eq(set.swap_not_visible, 4 * MIB);
}

START_TEST(the_largest_minimum_that_fits_wins) {
    const char *text = HEAD SET("1000", "1") SET("4000", "2") SET("2000", "3") SET("2000", "4") TAIL;

    ck_assert_uint_eq(visible_for(text, 999), 0);
    ck_assert_uint_eq(visible_for(text, 1000), 1);
    ck_assert_uint_eq(visible_for(text, 3999), 4);
    ck_assert_uint_eq(visible_for(text, 65536), 2);
}

START_TEST(a_maximum_rules_a_set_out) {
    const char *text = HEAD SET("0", "1")
        SET_WITH("10", "<maximumAllowedMemTotal>20</maximumAllowedMemTotal><memVisible>2</memVisible>") TAIL;

    ck_assert_uint_eq(visible_for(text, 20), 2);
    ck_assert_uint_eq(visible_for(text, 21), 1);
}

static const char *const spellings[] = {
    ONE("\n   1024\n  "),
    ONE("\"1024\""),
    ONE("+1024"),
    ONE("1024mb"),
    ONE("1 GiB"),
    ONE("<!-- a note -->1024"),
    ONE("<![CDATA[1024]]>"),
    ONE("\xc2\xa0"
        "1024"),
    "\n\n<?xml version=\"1.0\" encoding=\"UTF-16\"?>\n<!-- caf\xe9 -->" ONE("1024"),
};

START_TEST(spellings_do_not_matter) {
    ck_assert_uint_eq(visible_for(spellings[_i], 1), 1024);
}

static const struct {
    const char *text, *message;
} mistakes[] = {
    { "", "x.xml:1: MemoryLimiterConfig: the file is empty" },
    { ONE("-1"), "x.xml:5: memVisible: '-1' is out of range" },
    { "\n\n" ONE("1.5"), "x.xml:7: memVisible: '1.5' is not" },
    { ONE("12 monkeys"), "x.xml:5: memVisible: '12 monkeys' is not" },
    { ONE("12K"), "x.xml:5: memVisible: '12K' is not a whole number of MiB" },
    { ONE(""), "x.xml:5: memVisible: '' is not" },
    { ONE("17592186044416"), "x.xml:5: memVisible: '17592186044416' is out of range" },
    { ONE("99999999999999999999999"), "is out of range" },
    { ONE("<b>1</b>"), "x.xml:5: b: a number belongs here" },
    { ONE("&secret;"), "x.xml:5: memVisible: Entity 'secret'" },
    { ONE("1") "junk", "x.xml:8: XML: Extra content" },
    { HEAD SET("0", "1"), "x.xml:6: configList: " },
    { HEAD TAIL, "x.xml:3: configList: lacks limitSet" },
    { HEAD SET_WITH("0", "") TAIL, "x.xml:4: limitSet: lacks memVisible" },
    { HEAD SET_WITH("0", "<memVisable>1</memVisable>") TAIL,
      "5: memVisable: unknown element; did you mean memVisible" },
    { HEAD SET_WITH("0", "<swapVisible>1</swapVisible>") TAIL, "x.xml:5: swapVisible: is given twice" },
    { HEAD "oops" SET("0", "1") TAIL, "configList: has the stray text 'oops'" },
    { HEAD SET("0", "1") SET("999999", "x") TAIL, "x.xml:7: memVisible" }, /* in a set that is not chosen */
    { "<MemoryLimiterConfig><version>2</version></MemoryLimiterConfig>", "x.xml:1: version: '2' is not 1" },
    { "\n<x" EIGHT(EIGHT(" a = '>'")) " b='1'/>", "x.xml:2: XML: an element has more than 64 attributes" },
    { "<other/>", "x.xml:1: other: the outermost element" },
    { "\n<!DOCTYPE x [<!ENTITY e \"1\">]>" ONE("&e;"), "x.xml:2: DOCTYPE: not allowed" },
};

START_TEST(mistakes_are_named_with_their_line) {
    Problem problem = { 0 };

    ck_assert_int_eq(limit_set_choose("x.xml", mistakes[_i].text, GIB, &(LimitSet){ 0 }, &problem), -EINVAL);
    ck_assert_contains(problem.text, mistakes[_i].message);
}

START_TEST(deep_nesting_is_refused) {
    static char text[3 * 100000 + 1];
    Problem problem = { 0 };

    for (char *p = text; p < text + sizeof text - 1;)
        p = stpcpy(p, "<a>");
    ck_assert_int_eq(limit_set_choose("x.xml", text, GIB, &(LimitSet){ 0 }, &problem), -EINVAL);
    ck_assert_contains(problem.text, "depth");
}

START_TEST(the_default_suits_every_size_of_ram) {
    _cleanup_free_ char *text = NULL;

    ck_assert_int_ge(text_load(DEFAULT_LIMITS, &text, &(Problem){ 0 }), 0);
    for (uint64_t total = 180; total <= 16384; total += total / 50) {
        uint64_t visible = visible_for(text, total);

        ck_assert_uint_gt(visible, total / 3);
        ck_assert_uint_le(visible, total * 4 / 5);
    }
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, all_values_are_read);
    tcase_add_test(tests, the_largest_minimum_that_fits_wins);
    tcase_add_test(tests, a_maximum_rules_a_set_out);
    tcase_add_loop_test(tests, spellings_do_not_matter, 0, ELEMENTSOF(spellings));
    tcase_add_loop_test(tests, mistakes_are_named_with_their_line, 0, ELEMENTSOF(mistakes));
    tcase_add_test(tests, deep_nesting_is_refused);
    tcase_add_test(tests, the_default_suits_every_size_of_ram);
}
