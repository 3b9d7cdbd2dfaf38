#include "config/config.h"
#include "unit.h"

static const char profiles[] =
    "{ 'Attributes': [ { 'Name': 'MemHigh', 'Controller': 'memory', 'File': 'memory.high' } ],"
    "  'Profiles': [ { 'Name': 'Small', 'Actions': ["
    "      { 'Name': 'SetAttribute', 'Params': { 'Name': 'MemHigh', 'Value': '64M' } } ] } ] }";

static Config config;
static Problem problem;

/* json-c reads single quotes too, which spares these tests their backslashes. */
static int load(const char *text) {
    const char *paths[] = { scratch_file("profiles.json", profiles) };
    const ConfigSources sources = { .targets = scratch_file("pmgd.json", text), .profiles = { paths, 1 } };

    config_done(&config);
    problem = (Problem){ 0 };
    return config_load(&config, &sources, &problem);
}

static const char *const spellings[] = {
    "{\"targets\":[{\"target_cmd\":\"a\",\"uid\":7,\"reclaim_wait_time_secs\":3,\"mem_limit_profile\":"
    "\"Small\","
    "\"anon_limit_in_mb\":40,\"max_kills_per_boot\":2}]}",
    "\xef\xbb\xbf// one } \"\r\n{ 'targets' /* ] */ : [ { 'target_cmd': 'a', 'u\\u0069d': '7', // two\r\n"
    "'reclaim_wait_time_secs': ' 3', 'mem_limit_profile': 'Small', 'note': { 'uid': [ \"}\\\"\" ] },\r\n"
    "'anon_limit_in_mb': 1, 'anon_limit_in_mb': 40/**/, 'max_kills_per_boot': 2.0, }, ], } // end",
    "{ 'targets': 0, 'Targets': [ { 'target_cmd': 'a', /** one **/ 'uid': 7, /* two */"
    "'reclaim_wait_time_secs': 3, 'mem_limit_profile': 'Small', 'anon_limit_in_mb': 40,"
    "'max_kills_per_boot': 2 } ] }",
};

START_TEST(spellings_give_the_same_target) {
    ck_assert_msg(load(spellings[_i]) == 0, "%s", problem.text);
    ck_assert_uint_eq(config.n_targets, 1);

    const Target *t = config.targets;
    ck_assert_str_eq(t->command, "a");
    ck_assert_uint_eq(t->uid, 7);
    ck_assert_uint_eq(t->grace, 3 * USEC_PER_SEC);
    ck_assert_uint_eq(t->anon_limit, 40 * MIB);
    ck_assert_uint_eq(t->max_kills, 2);
    ck_assert_uint_eq(plan_memory_high(t->plan), 64 * MIB);
}

START_TEST(defaults_are_androids) {
    ck_assert_int_eq(
        load("{ 'targets': [ { 'target_cmd': 'a', 'mem_limit_profile': 'Small', 'uid': null } ] }"), 0);
    ck_assert_uint_eq(config.targets->uid, UID_ANY);
    ck_assert_uint_eq(config.targets->grace, 5 * USEC_PER_SEC);
    ck_assert_uint_eq(config.targets->anon_limit, UINT64_MAX);
    ck_assert_uint_eq(config.targets->max_kills, 1);
    ck_assert(!config.targets->count_swap);
}

#define TARGET(members) "{ 'targets': [\n{ 'target_cmd': 'a',\n" members " } ] }"

static const char *const errors[][2] = {
    { "", "pmgd.json:1: the file is empty" },
    { "```json\n{}", "pmgd.json:1: not valid JSON: unexpected character, at '```json'" },
    { "{ 'targets': [\n{ 'target_cmd': 'caf\xe9' } ] }", "pmgd.json:2: target_cmd: 'caf\\xe9' is not UTF-8" },
    { "\n[]", "pmgd.json:2: expected an object" },
    { "null", "pmgd.json:1: expected an object" },
    { "{\n'targets': [\n}", "pmgd.json:3: not valid JSON" },
    { "{ 'a': 1\n'b': 2 }", "pmgd.json:2: not valid JSON: object value separator ',' expected, at ''b'" },
    { "{ 'a': [ 1,\n, 2 ] }", "pmgd.json:2: not valid JSON: unexpected character, at ', 2" },
    { "{ 'a' 1 }", "pmgd.json:1: not valid JSON: object property name separator ':' expected" },
    { "{\ntargets: [] }", "pmgd.json:2: not valid JSON: quoted object property name expected" },
    { "{ 'a': tru }", "pmgd.json:1: not valid JSON: boolean expected" },
    { "{ 'a': 'b\n", "pmgd.json:2: not valid JSON: unexpected end of data" },
    { "{ 'a': {} /*\n}", "pmgd.json:2: not valid JSON: unexpected end of data" },
    { TARGET("'anon_limit_in_mb': 512M"), "pmgd.json:3: not valid JSON: number expected, at 'M" },
    { "{}\n\n{}", "pmgd.json:3: unexpected text" },
    { "{ 'targets': {} }", "pmgd.json:1: targets: expected a list" },
    { "{ 'targets': [\n3 ] }", "pmgd.json:2: targets: expected an object" },
    { "{ 'targets': [\n{ 'uid': 1 } ] }", "pmgd.json:2: target_cmd: is missing" },
    { "{ 'targets': [\n{ 'target_cmd': '' } ] }", "pmgd.json:2: target_cmd: is empty" },
    { "{ 'targets': [\n{ 'target_cmd': 'a\\u0000b' } ] }", "pmgd.json:2: target_cmd: contains a NUL" },
    { TARGET("'uid': 1"), "pmgd.json:2: target_cmd: 'a' has neither" },
    { TARGET("'anon_limit_in_mb': 1.5"),
      "pmgd.json:3: anon_limit_in_mb: expected a whole number, not '1.5'" },
    { TARGET("'anon_limit_in_mb': 1.000"), "pmgd.json:3: anon_limit_in_mb: expected a whole number" },
    { TARGET("'anon_limit_in_mb': '12x'"), "pmgd.json:3: anon_limit_in_mb: expected a whole number" },
    { TARGET("'anon_limit_in_mb': true"), "pmgd.json:3: anon_limit_in_mb: expected a whole number" },
    { TARGET("'anon_limit_in_mb': -5"), "pmgd.json:3: anon_limit_in_mb: -5 is out of range" },
    { TARGET("'anon_limit_in_mb': 0"), "pmgd.json:3: anon_limit_in_mb: 0 is out of range" },
    { TARGET("'anon_limit_in_mb': 99999999999999999999"), "anon_limit_in_mb: 99999999999999999999 is out" },
    { TARGET("'on_breach': 'dump'"), "pmgd.json:3: on_breach: 'dump' is not an absolute path" },
    { TARGET("'on_breach_timeout_secs': 0"), "pmgd.json:3: on_breach_timeout_secs: 0 is out of range" },
    { TARGET("'uid': 4294967295"), "pmgd.json:3: uid: 4294967295 is out of range" },
    { TARGET("'anon_includes_swap': 'maybe'"), "pmgd.json:3: anon_includes_swap: expected true or false" },
    { TARGET("'additional_task_profiles': 'Small'"),
      "pmgd.json:3: additional_task_profiles: expected a list" },
    { TARGET("'anon_limit_in_mb': 1 },\n{ 'target_cmd': 'a', 'anon_limit_in_mb': 2"),
      "pmgd.json:4: target_cmd: 'a' already has a target with this uid, at line 2" },
    { "{'a':[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[", "pmgd.json:1: not valid JSON: nesting too deep" },
};

START_TEST(errors_name_their_place) {
    ck_assert_int_lt(load(errors[_i][0]), 0);
    ck_assert_contains(problem.text, errors[_i][1]);
    ck_assert_uint_eq(config.n_targets, 0);
}

START_TEST(an_unknown_profile_leaves_the_anonymous_limit) {
    ck_assert_int_lt(load(TARGET("'anon_limit_in_mb': 9,\n'mem_limit_profile': 'Huge'")), 0);
    ck_assert_contains(problem.text, "pmgd.json:4: mem_limit_profile: there is no task profile 'Huge'");
    ck_assert_uint_eq(config.n_targets, 1);
    ck_assert_uint_eq(config.targets->anon_limit, 9 * MIB);
    ck_assert_str_eq(config.targets->problem.text, problem.text);
}

START_TEST(a_command_matches_whole_or_by_base_name) {
    ck_assert(command_matches("app", "app"));
    ck_assert(command_matches("app", "/usr/bin/app"));
    ck_assert(command_matches("/usr/bin/app", "/usr/bin/app"));
    ck_assert(!command_matches("/usr/bin/app", "app"));
    ck_assert(!command_matches("bin/app", "/usr/bin/app"));
    ck_assert(!command_matches("app", "/usr/bin/app2"));
    ck_assert(!command_matches("app", "/usr/bin/my-app"));
    ck_assert(!command_matches("app", "/app/run"));
}

START_TEST(the_most_specific_target_wins) {
    ck_assert_int_eq(load("{ 'targets': [ { 'target_cmd': 'a', 'anon_limit_in_mb': 1 },"
                          "{ 'target_cmd': '/bin/a', 'anon_limit_in_mb': 1 },"
                          "{ 'target_cmd': 'a', 'uid': 0, 'anon_limit_in_mb': 1 },"
                          "{ 'target_cmd': 'b', 'uid': 0, 'anon_limit_in_mb': 1 } ] }"),
                     0);
    ck_assert_ptr_eq(config_match(&config, "/opt/a", 5), &config.targets[0]);
    ck_assert_ptr_eq(config_match(&config, "/bin/a", 5), &config.targets[1]);
    ck_assert_ptr_eq(config_match(&config, "/bin/a", 0), &config.targets[2]);
    ck_assert_ptr_null(config_match(&config, "b", 5));
}

START_TEST(only_the_first_misspelt_profiles_get_a_suggestion) {
#define MISSPELT(name) "{ 'target_cmd': '" name "', 'uid': 7, 'mem_limit_profile': 'Smoll' },"
    (void) load("{ 'targets': [" MISSPELT("a") MISSPELT("b") MISSPELT("c") MISSPELT("d") MISSPELT("e") "] }");
    ck_assert_uint_eq(config.n_targets, 5);
    ck_assert_contains(config.targets[3].problem.text, "did you mean Small?");
    ck_assert(endswith(config.targets[4].problem.text, "there is no task profile 'Smoll'"));
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, only_the_first_misspelt_profiles_get_a_suggestion);
    tcase_add_loop_test(tests, spellings_give_the_same_target, 0, ELEMENTSOF(spellings));
    tcase_add_test(tests, defaults_are_androids);
    tcase_add_loop_test(tests, errors_name_their_place, 0, ELEMENTSOF(errors));
    tcase_add_test(tests, an_unknown_profile_leaves_the_anonymous_limit);
    tcase_add_test(tests, a_command_matches_whole_or_by_base_name);
    tcase_add_test(tests, the_most_specific_target_wins);
}
