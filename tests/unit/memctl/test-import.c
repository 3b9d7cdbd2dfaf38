/* `memctl import`. */
#include "import/earlyoom.h"
#include "import/oomd.h"
#include "unit.h"

static char printed[8192];
static Problem problem;

static int translate(__typeof__(import_oomd) *importer, const char *text) {
    LmkdConf conf = { .file = fmemopen(printed, sizeof printed, "w") };

    problem = (Problem){ 0 };
    int r = importer("file", text, &conf, &problem);
    fclose(conf.file);
    return r;
}

START_TEST(earlyooms_options_in_each_spelling) {
    ck_assert_int_eq(translate(import_earlyoom,
                               "# EARLYOOM_ARGS=\"-g\"\nEARLYOOM_ARGS=-k\n"
                               "EARLYOOM_ARGS = \"-m5,2 -dnr 60 --avoid '(^|/)(init|Web Content)$' \\\n"
                               "    --prefer=^java --ignore ^a+$ -N/bin/true --new\"\n"),
                     0);
    ck_assert_contains(printed, "\nro.lmk.avoid=(^|/)(init|Web Content)$\n");
    ck_assert_contains(printed, "\nro.lmk.prefer=^java\n");
    ck_assert_contains(printed, "\nro.lmk.ignore=^a+$\n");
    ck_assert_contains(printed, "\nro.lmk.debug=true\n");
    ck_assert_contains(printed, "\nro.lmk.after_kill_hook=/bin/true\n");
    ck_assert_contains(printed, "\nro.lmk.min_available_percent=5\n");
    ck_assert_contains(printed, "# No counterpart for -n: ");
    ck_assert_contains(printed, "# No counterpart for -r 60: ");
    ck_assert_contains(printed, "# No counterpart for --new: it is not an option");
    ck_assert(!strstr(printed, "for -g") && !strstr(printed, "for -k"));
}

/* expected is the settings without "ro.lmk.", with a semicolon after each. */
static void assert_imports(const char *text, const char *expected) {
    char found[sizeof printed] = "";
    size_t n = 0;

    ck_assert_msg(translate(import_earlyoom, text) == 0, "%s", problem.text);
    for (const char *p = printed; (p = strstr(p, "\nro.lmk.")); p++)
        n += (size_t) snprintf(found + n, sizeof found - n, "%.*s;", (int) strcspn(p + 8, "\n"), p + 8);
    ck_assert_str_eq(found, expected);
}

START_TEST(thresholds_become_the_floor) {
    assert_imports("EARLYOOM_ARGS=-m 2.5 -s 100,50", "min_available_percent=2.5;min_swap_percent=100;");
    assert_imports("EARLYOOM_ARGS=-M 204800,102400 -S1000", "min_available_kb=204800;min_swap_kb=1000;");
    assert_imports("EARLYOOM_ARGS=-s 50", "min_swap_percent=50;min_available_percent=10;");
    assert_imports("EARLYOOM_ARGS=-m 1,4", "min_available_percent=4;");
    assert_imports("EARLYOOM_ARGS=-r 60", "");
}

START_TEST(an_expression_keeps_its_meaning) {
    assert_imports("EARLYOOM_ARGS=--prefer chrom.* --avoid a,b$", "prefer=^.*(chrom.*);avoid=^.*(a,b$);");
    assert_imports("EARLYOOM_ARGS=--avoid ^a{1,2}[,x] --prefer user:0$",
                   "avoid=^a{1,2}[,x];prefer=^.*(user:0$);");
    assert_imports("EARLYOOM_ARGS=--avoid '^a #b'", "avoid=\"^a #b\";");
    assert_imports("EARLYOOM_ARGS=--ignore ^a --ignore-root-user", "ignore=^a;ignore=user:0,^a;");
    assert_imports("EARLYOOM_ARGS=--avoid ((a{9}){9}){9}", "");
    ck_assert_contains(printed, "it repeats a group inside a repeated group");
}

START_TEST(long_options_may_be_cut_short) {
    assert_imports("EARLYOOM_ARGS=--av ^sshd$ --p=^java --deb --dry",
                   "avoid=^sshd$;prefer=^java;debug=true;");
    ck_assert_contains(printed, "--dry: to only observe");
    assert_imports("EARLYOOM_ARGS=--ign", "");
}

START_TEST(every_form_that_systemd_accepts) {
    assert_imports("EARLYOOM_ARGS=\"--avoid '^(Xorg|ssh)$'\"\"\n", "avoid=^(Xorg|ssh)$;");
    assert_imports("A=\"\nEARLYOOM_ARGS=-m 1\n\"\n; EARLYOOM_ARGS=-m 2\nEARLYOOM_ARGS='-m 3",
                   "min_available_percent=3;");
    assert_imports("[Unit]\nExecStart=earlyoom -m 1\n[Service]\nExecStart=earlyoom -m 2\nExecStart=\n"
                   "ExecStart = -/usr/bin/nice -n -5 /usr/bin/earlyoom \\\n# a comment\n"
                   "  --avoid \"^(sway|a\\.b\\sc)$\" --prefer ^100%%$$\n",
                   "avoid=^(sway|a\\.b c)$;prefer=^100%$;");
    assert_imports("[Service]\nEnvironment=X=^x \"EARLYOOM_ARGS=-m 7 -s 8\"\nEnvironment=Y=y\n"
                   "ExecStart=@/usr/bin/earlyoom -d $EARLYOOM_ARGS $UNSET --avoid=${X}|${Y}",
                   "min_available_percent=7;min_swap_percent=8;avoid=^x|y;");
    assert_imports("[Service]\nEnvironment=X=1\nExecStart=:earlyoom --avoid ^a$$", "avoid=^a$$;");
}

START_TEST(a_bad_file_is_named_with_its_line) {
    ck_assert_int_lt(translate(import_earlyoom, "\nEARLYOOM_ARGS=\"-m much\"\n"), 0);
    ck_assert_str_eq(problem.text, "file:2: EARLYOOM_ARGS: -m: 'much' is not a percentage");
    ck_assert_int_lt(translate(import_earlyoom, "[Service]\nExecStart=/bin/sh -c 'earlyoom -m 5'\n"), 0);
    ck_assert_contains(problem.text, "file:2: ExecStart: it does not run earlyoom directly");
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
            "; a comment\n[OOM]\n#SwapUsedLimit=1%\n SwapUsedLimit = 845‰\nDefaultMemoryPressureLimit=60.5%\n"
            "DefaultMemoryPressureDurationSec=1min 4.5s"),
        0);
    ck_assert_contains(printed, "\nro.lmk.swap_free_low_percentage=16\n");
    ck_assert_contains(printed, "\nro.lmk.cgroup_pressure_limit_percent=60.5\n");
    ck_assert_contains(printed, "\nro.lmk.cgroup_pressure_secs=65\n");
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, thresholds_become_the_floor);
    tcase_add_test(tests, an_expression_keeps_its_meaning);
    tcase_add_test(tests, long_options_may_be_cut_short);
    tcase_add_test(tests, every_form_that_systemd_accepts);
    tcase_add_test(tests, earlyooms_options_in_each_spelling);
    tcase_add_test(tests, a_bad_file_is_named_with_its_line);
    tcase_add_test(tests, oomds_settings);
}
