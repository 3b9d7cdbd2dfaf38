/* `memctl import`. */
#include <regex.h>

#include "import/earlyoom.h"
#include "import/oomd.h"
#include "import/regex.h"
#include "unit.h"

static char printed[8192];
static Problem problem;

static int translate(__typeof__(import_oomd) *importer, const char *text) {
    Output output = { .file = fmemopen(printed, sizeof printed, "w") };

    problem = (Problem){ 0 };
    int r = importer("file", text, &output, &problem);
    fclose(output.file);
    return r;
}

START_TEST(patterns_match_what_the_expression_does) {
    static const char *const expressions[] = {
        "(^|/)(init|X|sshd|firefox)$",
        "^(Web Content|Isolated Web Co)$",
        "chrom",
        "^chrom(e|ium)?",
        "^python[0-9.]?$",
        "^[^a-m].*d$",
        "a\\.b",
        "^.+fox$",
        "^(java|(n|k)ode)|vim$",
        "^[[:upper:]]",
        "c\\+\\+",
        "x\\*",
    };
    static const char *const names[] = {
        "init",  "xinit",  "X",         "Xorg",   "sshd",    "firefox",   "fox",     "Web Content", "Web",
        "chrom", "chrome", "xchromium", "python", "python3", "python311", "systemd", "journald",    "a.b",
        "axb",   "javac",  "node",      "anode",  "nvim",    "vimx",      "c++",     "x*",          "xy",
    };
    char patterns[1024];

    FOREACH_ARRAY(expression, expressions, ELEMENTSOF(expressions)) {
        regex_t regex;

        ck_assert_int_eq(regcomp(&regex, *expression, REG_EXTENDED | REG_NOSUB), 0);
        ck_assert_int_eq(regex_to_patterns(*expression, patterns, sizeof patterns), 0);
        FOREACH_ARRAY(name, names, ELEMENTSOF(names))
            ck_assert_msg(text_matches_any(patterns, ",", *name) == (regexec(&regex, *name, 0, NULL, 0) == 0),
                          "%s as %s on %s", *expression, patterns, *name);
        regfree(&regex);
    }
    ck_assert_int_eq(regex_to_patterns("^a+$", patterns, sizeof patterns), -EOPNOTSUPP);
    FOREACH_ARRAY(malformed, ((const char *[]){ "(a", "[a", "[[:alpha", "[[", "a\\", "*a" }), 6)
        ck_assert_int_eq(regex_to_patterns(*malformed, patterns, sizeof patterns), -EINVAL);
    ck_assert_int_eq(regex_to_patterns("((((a{255}){255}){255}){255})", patterns, sizeof patterns),
                     -EOPNOTSUPP);

    char deep[20000] = "";
    ck_assert_int_eq(regex_to_patterns(memset(deep, '(', REGEX_LENGTH_MAX), patterns, sizeof patterns),
                     -E2BIG);
    ck_assert_int_eq(regex_to_patterns(memset(deep, '(', sizeof deep - 1), patterns, sizeof patterns),
                     -ENAMETOOLONG);
    ck_assert_int_eq(regex_to_patterns("(a|b)(a|b)(a|b)(a|b)(a|b)(a|b)(a|b)(a|b)", patterns, sizeof patterns),
                     -E2BIG);
}

START_TEST(earlyooms_options_in_each_spelling) {
    ck_assert_int_eq(translate(import_earlyoom,
                               "# EARLYOOM_ARGS=\"-g\"\nEARLYOOM_ARGS=-k\n"
                               "EARLYOOM_ARGS = \"-m5,2 -dnr 60 --avoid '(^|/)(init|Web Content)$' \\\n"
                               "    --prefer=^java --ignore ^a+$ -N/bin/true --new\"\n"),
                     0);
    ck_assert_contains(printed, "\nro.lmk.avoid=init,Web Content\n");
    ck_assert_contains(printed, "\nro.lmk.prefer=java*\n");
    ck_assert_contains(printed, "\nro.lmk.debug=true\n");
    ck_assert_contains(printed, "\nro.lmk.after_kill_hook=/bin/true\n");
    ck_assert_contains(printed, "# No counterpart for -m 5,2: lmkd has no fixed threshold.");
    ck_assert_contains(printed, "# No counterpart for -n: ");
    ck_assert_contains(printed, "# No counterpart for -r 60: ");
    ck_assert_contains(printed, "# No counterpart for --ignore ^a+$: shell patterns cannot");
    ck_assert_contains(printed, "# No counterpart for --new: it is not an option");
    ck_assert(!strstr(printed, "for -g") && !strstr(printed, "for -k"));
}

START_TEST(a_bad_file_is_named_with_its_line) {
    ck_assert_int_lt(translate(import_earlyoom, "\nEARLYOOM_ARGS=\"--avoid 'a\"\n"), 0);
    ck_assert_str_eq(problem.text, "file:2: EARLYOOM_ARGS: a quote is not closed");
    ck_assert_int_lt(translate(import_earlyoom, "EARLYOOM_ARGS=\"-r 1\n"), 0);
    ck_assert_str_eq(problem.text, "file:1: EARLYOOM_ARGS: a quote is not closed");
    ck_assert_int_lt(translate(import_earlyoom, "EARLYOOM_ARGS=--avoid"), 0);
    ck_assert_contains(problem.text, "--avoid lacks its argument");
    ck_assert_int_lt(translate(import_earlyoom, "EARLYOOM_ARGS='--avoid (a'"), 0);
    ck_assert_contains(problem.text, "'(a' is not a regular expression");
    ck_assert_int_lt(translate(import_oomd, "[OOM]\nSwapUsedLimit=90\n"), 0);
    ck_assert_str_eq(problem.text, "file:2: SwapUsedLimit: '90' is not a percentage");
}

START_TEST(oomds_settings) {
    ck_assert_int_eq(
        translate(
            import_oomd,
            "; a comment\n[OOM]\n#SwapUsedLimit=1%\n SwapUsedLimit = 845‰\nDefaultMemoryPressureLimit=60%\n"),
        0);
    ck_assert_contains(printed, "\nro.lmk.swap_free_low_percentage=16\n");
    ck_assert_contains(printed, "# No counterpart for DefaultMemoryPressureLimit=60%: ");
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, patterns_match_what_the_expression_does);
    tcase_add_test(tests, earlyooms_options_in_each_spelling);
    tcase_add_test(tests, a_bad_file_is_named_with_its_line);
    tcase_add_test(tests, oomds_settings);
}
