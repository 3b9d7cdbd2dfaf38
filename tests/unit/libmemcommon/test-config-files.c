/* Where configuration files are found, and the two kinds that the daemons share. */
#include "config/app-rules.h"
#include "config/common-settings.h"
#include "config/conf-files.h"
#include "unit.h"

#define ETC "etc/memwarden/"
#define LIB "usr/lib/memwarden/"

static KeyValues values;
static AppRules rules;
static Problem problem;

static void mask(const char *name) {
    const char *path = scratch_file(name, "");

    ck_assert(unlink(path) == 0 && symlink("/dev/null", path) == 0);
}

static const char *value_of(const char *key) {
    keyvalues_done(&values);
    ck_assert_int_eq(keyvalues_load(&values, "x.conf", NULL, &problem), 0);

    const KeyValue *entry = keyvalues_find(&values, key);
    return entry ? entry->value : "";
}

static int load_rules(void) {
    app_rules_done(&rules);
    problem = (Problem){ 0 };
    return app_rules_load(&rules, NULL, NULL, &problem);
}

START_TEST(a_main_file_in_etc_hides_the_vendors_whole) {
    char path[PATH_MAX];

    ck_assert_str_eq(value_of("a"), "");
    ck_assert_int_eq(conf_file_find("x.conf", "/", path), CONF_FILE_FOUND);
    scratch_file(LIB "x.conf", "a=lib\nb=lib");
    ck_assert_str_eq(value_of("a"), "lib");
    scratch_file(ETC "x.conf", "a=etc");
    ck_assert_str_eq(value_of("a"), "etc");
    ck_assert_str_eq(value_of("b"), "");
    mask(ETC "x.conf");
    ck_assert_str_eq(value_of("a"), "");
    ck_assert_int_eq(conf_file_find("x.conf", "/", path), CONF_FILE_MASKED);
}

START_TEST(drop_ins_follow_by_name_whichever_folder_they_are_in) {
    scratch_file(ETC "x.conf", "a=main\nb=main\nc=main\nd=main");
    scratch_file(ETC "x.conf.d/10.conf", "a=10");
    scratch_file(LIB "x.conf.d/20.conf", "a=20");
    scratch_file(ETC "x.conf.d/30.conf.bak", "a=30");
    scratch_file(ETC "x.conf.d/.40.conf", "a=40");
    scratch_file(LIB "x.conf.d/50.conf", "b=lib\nc=lib");
    scratch_file(ETC "x.conf.d/50.conf", "b=etc");
    scratch_file(LIB "x.conf.d/60.conf", "d=lib");
    mask(ETC "x.conf.d/60.conf");

    ck_assert_str_eq(value_of("a"), "20");
    ck_assert_str_eq(value_of("b"), "etc");
    ck_assert_str_eq(value_of("c"), "main");
    ck_assert_str_eq(value_of("d"), "main");
}

START_TEST(a_file_that_is_given_stands_alone) {
    scratch_file(ETC "x.conf", "a=main");
    ck_assert_int_eq(keyvalues_load(&values, "x.conf", scratch_file("given", "b=1"), &problem), 0);
    ck_assert_uint_eq(values.n, 1);
    ck_assert_int_eq(keyvalues_load(&values, "x.conf", scratch_path("absent"), &problem), -ENOENT);
}

START_TEST(the_common_settings_as_people_save_them) {
    CommonSettings common;

    scratch_file(LIB "memwarden.conf", "\xef\xbb\xbfMin_UID = 1000\r\n");
    scratch_file(ETC "memwarden.conf.d/watch.conf", "  DRY_RUN=Yes # for now\r\n");
    ck_assert_int_eq(common_settings_load(&common, &problem), 0);
    ck_assert(common.dry_run && common.min_uid == 1000);

    scratch_file(ETC "memwarden.conf", "\nmin_uid=many");
    ck_assert_int_lt(common_settings_load(&common, &problem), 0);
    ck_assert_contains(problem.text, "/memwarden.conf:2: min_uid: 'many' is not an integer");
    ck_assert(common.dry_run && common.min_uid == DEFAULT_MIN_UID);
}

START_TEST(a_rule_as_people_save_it) {
    scratch_file(ETC "apps.d/a.conf",
                 "\xef\xbb\xbf# Mine\r\n Unit = indexer ,crawler@.Service\tplayer.scope\r\n"
                 "UNIT=\"web-*\"\r\nState=service\r\nAnon_Limit_In_MB = 200 \r\n");
    ck_assert_int_eq(load_rules(), 0);
    ck_assert_str_eq(rules.rules[0].patterns, "indexer.service crawler@*.service player.scope web-*");

    const AppSettings s = app_rules_get(&rules, "crawler@news.service"),
                      none = app_rules_get(&rules, "indexer.scope");
    ck_assert_str_eq(s.state->value, "service");
    ck_assert(s.anon_limit_in_mb == 200 && s.max_kills_per_boot == 1 && s.reclaim_wait_time_secs == 5);
    ck_assert(!none.state && !app_settings_have_ceiling(&none));
}

START_TEST(a_later_rule_wins_key_by_key) {
    scratch_file(LIB "apps.d/10-all.conf",
                 "unit=app@*\nstate=SERVICE\nanon_limit_in_mb=100\nanon_includes_swap=1");
    scratch_file(ETC "apps.d/20-big.conf", "unit=app@big\nanon_limit_in_mb=300\nmax_kills_per_boot=0");
    scratch_file(LIB "apps.d/30-gone.conf", "unit=*\nstate=HOME");
    scratch_file(ETC "apps.d/30-gone.conf", "# Not on this device\n");
    ck_assert_int_eq(load_rules(), 0);

    const AppSettings big = app_rules_get(&rules, "app@big.service"),
                      small = app_rules_get(&rules, "app@s.service");
    ck_assert(big.anon_limit_in_mb == 300 && big.max_kills_per_boot == 0 && big.anon_includes_swap);
    ck_assert_str_eq(big.state->value, "SERVICE");
    ck_assert(small.anon_limit_in_mb == 100 && small.max_kills_per_boot == 1);
}

START_TEST(a_bad_rule_is_named_and_costs_no_other) {
    static const char *const cases[][2] = {
        { "unit=a\nanon_limit_in_mb=200M", "b.conf:2: anon_limit_in_mb: '200M' is not an integer" },
        { "unit=a\n\nmemory_high_in_mb=0", "b.conf:3: memory_high_in_mb: 0 is not in the range" },
        { "unit=a\nmax_kills_per_bot=0",
          "b.conf:2: max_kills_per_bot: unknown key; the nearest is max_kills_per_boot" },
        { "units=a\nstate=TOP", "b.conf:1: units: unknown key; the nearest is unit" },
        { "state=TOP", "b.conf:1: unit: it is missing" },
        { "unit=a", "b.conf:1: unit: the rule has neither a state nor a limit" },
        { "unit=a.slice\nstate=TOP", "b.conf:1: unit: 'a.slice' is neither a service nor a scope" },
        { "unit=a;b\nstate=TOP", "b.conf:1: unit: 'a;b' has a character" },
        { "[Rule]\nunit=a\nstate=TOP", "b.conf:1: [Rule]: expected KEY=VALUE" },
        { "unit=a\non_breach=dump", "b.conf:2: on_breach: 'dump' is not an absolute path" },
    };

    scratch_file(ETC "apps.d/c.conf", "unit=good\nstate=TOP");
    FOREACH_ARRAY(each, cases, ELEMENTSOF(cases)) {
        scratch_file(ETC "apps.d/b.conf", (*each)[0]);
        ck_assert_int_lt(load_rules(), 0);
        ck_assert_contains(problem.text, (*each)[1]);
        ck_assert(rules.n == 1 && app_rule_matches(rules.rules, "good.service"));
    }
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_main_file_in_etc_hides_the_vendors_whole);
    tcase_add_test(tests, drop_ins_follow_by_name_whichever_folder_they_are_in);
    tcase_add_test(tests, a_file_that_is_given_stands_alone);
    tcase_add_test(tests, the_common_settings_as_people_save_them);
    tcase_add_test(tests, a_rule_as_people_save_it);
    tcase_add_test(tests, a_later_rule_wins_key_by_key);
    tcase_add_test(tests, a_bad_rule_is_named_and_costs_no_other);
}
