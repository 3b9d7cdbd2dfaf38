/* Task profiles, seen through the plan that a target would get. json-c reads single quotes too. */
#include <sys/stat.h>

#include "profiles/cpus.h"
#include "profiles/layers.h"
#include "profiles/plan.h"
#include "unit.h"

#define SET(name, value) "{ 'Name': 'SetAttribute', 'Params': { 'Name': '" name "', 'Value': '" value "' } }"
#define JOIN(controller, path)                                                                               \
    "{ 'Name': 'JoinCgroup', 'Params': { 'Controller': '" controller "', 'Path': '" path "' } }"
#define PROFILE(name, actions) "{ 'Name': '" name "', 'Actions': [\n" actions " ] }"
#define ONLY(actions) "{ 'Profiles': [ " PROFILE("P", actions) " ] }"

static Profiles profiles;
static Problem problem;

static int load_with(const char *cgroups, const char *lower, const char *upper) {
    const char *controllers[] = { scratch_file("cgroups.json", cgroups) };
    const char *paths[] = { scratch_file("lower.json", lower), scratch_file("upper.json", upper) };

    return layers_load(&profiles, &(Layers){ controllers, 1 }, &(Layers){ paths, 2 }, &problem);
}

static void load(const char *lower, const char *upper) {
    ck_assert_msg(load_with("{}", lower, upper) == 0, "%s", problem.text);
}

/* The steps as --check-config prints them. An error is left in problem. */
static const char *steps_of(const char *name) {
    static char text[4096];
    FILE *out = fmemopen(text, sizeof text, "w");
    ProfilePlan *plan = plan_new();

    text[0] = 0;
    problem = (Problem){ 0 };
    int r = plan_add_profile(plan, &profiles, name, true, &problem);
    ck_assert_int_eq(r < 0, problem.text[0] != 0);
    for (size_t i = 0; i < plan->n_steps; i++)
        action_print(&plan->steps[i], out);
    fclose(out);
    plan_unref(plan);
    return text;
}

static const char *const readings[][2] = {
    { ONLY(SET("MemHigh", "16MB")), "  SetAttribute memory.high=16777216\n" },
    { ONLY(SET("MemHigh", " 2g")), "  SetAttribute memory.high=2147483648\n" },
    { ONLY(SET("MemHigh", "MAX")), "  SetAttribute memory.high=max\n" },
    { ONLY(SET("MemLimit", "-1")), "  SetAttribute memory.max=max\n" },
    { ONLY(SET("MemHigh", "1M") "," SET("MemHigh", "2K")), "  SetAttribute memory.high=2048\n" },
    { ONLY(SET("CpuWeight", "7") "," SET("CpuWeight", "<default>")), "" },
    { ONLY("{ 'Name': 'SetAttribute', 'Params': { 'Name': 'PidsMax', 'Value': 9, 'Optional': TRUE } }"),
      "  SetAttribute pids.max=9 (optional)\n" },
    { ONLY("{ 'Name': 'SetAttribute', 'Params': { 'Name': 'Nowhere', 'Value': '1', 'Optional': 'true' } }"),
      "" },
    { ONLY("{ 'Name': 'SetAttribute', 'Params': { 'Name': 'CpuWeight', 'Value': 200.0 } }"),
      "  SetAttribute cpu.weight=200\n" },
    { ONLY("{ 'Name': 'SetAttribute', 'Params': { 'Name': 'MemHigh', 'Value': 4096.0 } }"),
      "  SetAttribute memory.high=4096\n" },
    { ONLY(JOIN("schedtune", "foreground")), "  SetAttribute cpu.weight=200\n" },
    { ONLY("{ 'Name': 'SetTimerSlack', 'Params': { 'Slack': '40000000' } }"), "  SetTimerSlack 40000000\n" },
    { ONLY("{ 'Name': 'SetSchedulerPolicy', 'Params': { 'Policy': 'sched_batch', 'Nice': '-3' } }"),
      "  SetSchedulerPolicy SCHED_BATCH -3\n" },
    { ONLY("{ 'Name': 'SetSchedulerPolicy', 'Params': { 'Policy': 'SCHED_IDLE' } }"),
      "  SetSchedulerPolicy SCHED_IDLE\n" },
    { ONLY("{ 'Name': 'WriteFile', 'Params': { 'FilePath': '/a', 'ProcFilePath': '/b', 'Value': '<pid>', "
           "'LogFailures': 'False' } }"),
      "  WriteFile /a or /b: <pid> (quiet)\n" },
    { ONLY("{ 'Name': 'Compact' }"), "  Compact full\n" },
    { "{ 'Profiles': [ " PROFILE(
          "P",
          SET("A", "1K") "," SET(
              "B",
              "2K")) " ], 'Attributes': ["
                     "{ 'Name': 'A', 'Controller': 'memory', 'File': 'memory.old', 'FileV2': 'memory.min' },"
                     "{ 'Name': 'B', 'Controller': 'memory', 'File': 'memory.soft_limit_in_bytes' } ] }",
      "  SetAttribute memory.min=1024\n  SetAttribute memory.low=2048\n" },
};

START_TEST(actions_are_read_as_written) {
    load("{}", readings[_i][0]);
    ck_assert_str_eq(steps_of("P"), readings[_i][1]);
    ck_assert_str_eq(problem.text, "");
}

static const char *const malformed[][2] = {
    { ONLY(SET("MemHigh", "-5M")), "upper.json:2: Value: the size '-5M' is negative or too large" },
    { ONLY(SET("MemHigh", "-1")), "upper.json:2: Value: the size '-1' is negative" },
    { ONLY(SET("MemHigh", "99999999999T")),
      "upper.json:2: Value: the size '99999999999T' is negative or too" },
    { ONLY(SET("MemHigh", "1.5G")), "upper.json:2: Value: expected a size" },
    { ONLY(SET("MemHigh", "64Mx")), "upper.json:2: Value: expected a size" },
    { ONLY(SET("CpuWeight", "1.5")), "upper.json:2: Value: expected a whole number" },
    { ONLY(SET("CpuWeight", "0")), "upper.json:2: Value: 0 is out of range" },
    { ONLY("{ 'Name': 'SetAttribute', 'Params': { 'Name': 'MemHigh', 'Value': 99999999999999999999 } }"),
      "upper.json:2: Value: 99999999999999999999 is out of range" },
    { ONLY("{ 'Name': 'SetAttribute', 'Params': { 'Name': 'MemHigh' } }"),
      "upper.json:2: Value: is missing" },
    { ONLY("{ 'Name': 'SetAttribute' }"), "upper.json:2: Params: is missing" },
    { ONLY("{ 'Name': 'SetTimerSlack', 'Params': { 'Slack': 1.5 } }"),
      "upper.json:2: Slack: expected a whole" },
    { ONLY("{ 'Name': 'SetSchedulerPolicy', 'Params': { 'Policy': 'SCHED_RR' } }"),
      "upper.json:2: Priority: is missing" },
    { ONLY("{ 'Name': 'SetSchedulerPolicy', 'Params': { 'Policy': 'SCHED_RR', 'Priority': 100 } }"),
      "upper.json:2: Priority: 100 is out of range" },
    { ONLY("{ 'Name': 'SetSchedulerPolicy', 'Params': { 'Policy': 'FAST' } }"),
      "upper.json:2: Policy: expected" },
    { ONLY("{ 'Name': 'WriteFile', 'Params': { 'FilePath': 'a', 'Value': '1' } }"),
      "upper.json:2: FilePath: 'a' is not an absolute" },
    { ONLY("7"), "upper.json:2: Actions: expected an object" },
};

START_TEST(a_malformed_action_is_an_error_and_never_applied) {
    ck_assert_int_lt(load_with("{}", "{}", malformed[_i][0]), 0);
    ck_assert_contains(problem.text, malformed[_i][1]);
    ck_assert_str_eq(steps_of("P"), "");
    ck_assert_contains(problem.text, "malformed");
}

#define ATTRIBUTE(controller, file)                                                                          \
    "{ 'Attributes': [ { 'Name': 'A', 'Controller': '" controller "', 'File': '" file "' } ] }"
#define AND_A_LIMIT(action) ONLY(action "," SET("MemHigh", "1K"))

static const char *const inapplicable[][3] = {
    { "{}", AND_A_LIMIT(SET("A", "1")), "upper.json:2) sets the attribute 'A', which is not defined" },
    { ATTRIBUTE("schedtune", "schedtune.boost"), AND_A_LIMIT(SET("A", "1")), "the controller 'schedtune'" },
    { ATTRIBUTE("memory", "memory.swappiness"), AND_A_LIMIT(SET("A", "1")), "no setting of cgroup v2" },
    { ATTRIBUTE("cpuset", "../cpuset.cpus"), AND_A_LIMIT(SET("A", "1")), "not in the process's own cgroup" },
    { ATTRIBUTE("freezer", "cgroup.freeze"), AND_A_LIMIT(SET("A", "1")), "memlimiterd's" },
    { ATTRIBUTE("cgroup2", "cgroup.kill"), AND_A_LIMIT(SET("A", "1")), "systemd's" },
    { "{}", AND_A_LIMIT(JOIN("cpuset", "vr")), "no profile 'cpuset/vr' stands in" },
    { "{}", AND_A_LIMIT("{ 'Name': 'SetClamps', 'Params': { 'Boost': '50%' } }"),
      "'SetClamps', which is not supported" },
    { "{}",
      "{ 'Profiles': [ " PROFILE(
          "Q",
          SET("MemHigh", "1K")) " ], 'AggregateProfiles': [ { 'Name': 'P', 'Profiles': [ 'R', 'Q' ] } ] }",
      "'P' includes 'R', which is not defined" },
};

START_TEST(what_cannot_apply_is_an_error_only_in_use) {
    load(inapplicable[_i][0], inapplicable[_i][1]);
    ck_assert_str_eq(steps_of("P"), "  SetAttribute memory.high=1024\n");
    ck_assert_contains(problem.text, inapplicable[_i][2]);
}

START_TEST(later_layers_win_as_on_android) {
    load("{ 'Attributes': [ { 'Name': 'A', 'Controller': 'memory', 'File': 'memory.min' } ],"
         "'Profiles': [ " PROFILE("Old", SET("A", "1K")) "," PROFILE(
             "Plain", SET("PidsMax", "1")) " ],"
                                           "'AggregateProfiles': [ { 'Name': 'Inner', 'Profiles': [ 'Plain' "
                                           "] }, { 'Name': 'Outer', 'Profiles': [ 'Inner' ] } ] }",
         "{ 'Attributes': [ { 'Name': 'A', 'Controller': 'memory', 'File': 'memory.max' } ],"
         "'Profiles': [ " PROFILE(
             "Plain",
             SET("PidsMax", "2")) " ],"
                                  "'AggregateProfiles': [ { 'Name': 'Inner', 'Profiles': [ 'Old' ] } ] }");

    ck_assert_str_eq(steps_of("Old"), "  SetAttribute memory.max=1024\n");
    ck_assert_str_eq(steps_of("Inner"), "  SetAttribute memory.max=1024\n");
    ck_assert_str_eq(steps_of("Outer"), "  SetAttribute pids.max=2\n");
}

START_TEST(profiles_that_include_themselves_end) {
    load("{ 'AggregateProfiles': [ { 'Name': 'A', 'Profiles': [ 'B', 'B' ] }, { 'Name': 'B', 'Profiles': [ "
         "'A', 'A' ] } ] }",
         "{ 'Profiles': [ " PROFILE("cpu/x", JOIN("cpu", "x")) " ] }");
    steps_of(_i ? "A" : "cpu/x");
    ck_assert_contains(problem.text, "includes itself");
}

START_TEST(a_misspelt_profile_gets_the_nearest_name) {
    load("{}", "{}");
    steps_of("ServiceCapacityLo");
    ck_assert_contains(problem.text, "did you mean ServiceCapacityLow?");
}

START_TEST(every_shipped_profile_applies) {
    load("{}", "{}");
    for (size_t i = 0; i < profiles.n_profiles; i++) {
        steps_of(profiles.profiles[i].name);
        ck_assert_str_eq(problem.text, "");
    }
    ck_assert_contains(steps_of("ServiceCapacityLow"), "cpuset.cpus=");
    ck_assert_contains(steps_of("HighEnergySaving"), "cpu.weight=20\n");
    ck_assert_contains(steps_of("MaxPerformance"), "cpu.weight=500\n");
    ck_assert_contains(steps_of("SCHED_SP_FOREGROUND"), "io.weight=200");
    ck_assert_contains(steps_of("CPUSET_SP_FOREGROUND"), "cpu.weight=200\n");
}

START_TEST(cgroups_json_declares_and_moves_controllers) {
    ck_assert_int_eq(load_with("{ 'Cgroups': [ { 'Controller': 'cpu', 'Path': '/proc' }, { 'Controller': "
                               "'own', 'Path': '/a' } ],"
                               "'Cgroups2': { 'Controllers': [ { 'Controller': 'own', 'Path': '.' } ], } }",
                               ATTRIBUTE("own", "pids.max"),
                               ONLY(SET("A", "5") "," JOIN("cpu", "foreground"))),
                     0);
    ck_assert_str_eq(controllers_find(&profiles.controllers, "cpu")->v1_path, "/proc");
    ck_assert_ptr_null(controllers_find(&profiles.controllers, "own")->v1_path);
    /* No v1 hierarchy is mounted there. */
    ck_assert_str_eq(steps_of("P"), "  SetAttribute pids.max=5\n  SetAttribute cpu.weight=200\n");
}

START_TEST(a_bad_cgroups_json_names_its_place) {
    ck_assert_int_lt(load_with("{ 'Cgroups': [\n{ 'Controller': 'cpu' } ] }", "{}", "{}"), 0);
    ck_assert_contains(problem.text, "cgroups.json:2: Path: is missing");
}

static const struct {
    const char *capacities[6]; /* "" for a CPU without the file */
    const char *expected;
} machines[] = {
    { { "" }, "0" },
    { { "", "", "", "" }, "0-1" },
    { { "1024", "1024", "1024" }, "0-1" },
    { { "400", "400", "400", "1024" }, "0-2" },
    { { "1024", "300", "700", "300", "300" }, "1,3-4" },
};

START_TEST(low_capacity_cpus_are_found) {
    char name[32], list[32];

    for (unsigned cpu = 0; machines[_i].capacities[cpu]; cpu++) {
        snprintf(name, sizeof name, "cpu%u", cpu);
        ck_assert_int_eq(mkdir(scratch_path(name), 0700), 0);
        snprintf(name, sizeof name, "cpu%u/cpu_capacity", cpu);
        if (machines[_i].capacities[cpu][0])
            scratch_file(name, machines[_i].capacities[cpu]);
    }
    ck_assert_int_eq(cpus_of_low_capacity(scratch_path(""), list, sizeof list), 0);
    ck_assert_str_eq(list, machines[_i].expected);
}

START_TEST(possible_cpus_are_counted_to_the_highest_number) {
    static const struct {
        const char *list;
        unsigned n;
    } lists[] = { { "0\n", 1 }, { "0-383\n", 384 }, { "0-3,8-11\n", 12 }, { "0-3,70\n", 71 } };

    ck_assert_uint_eq(cpus_possible(scratch_path("")), (unsigned) sysconf(_SC_NPROCESSORS_CONF));
    for (size_t i = 0; i < ELEMENTSOF(lists); i++) {
        scratch_file("possible", lists[i].list);
        ck_assert_uint_eq(cpus_possible(scratch_path("")), lists[i].n);
    }
}

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, actions_are_read_as_written, 0, ELEMENTSOF(readings));
    tcase_add_loop_test(tests, a_malformed_action_is_an_error_and_never_applied, 0, ELEMENTSOF(malformed));
    tcase_add_loop_test(tests, what_cannot_apply_is_an_error_only_in_use, 0, ELEMENTSOF(inapplicable));
    tcase_add_test(tests, later_layers_win_as_on_android);
    tcase_add_loop_test(tests, profiles_that_include_themselves_end, 0, 2);
    tcase_add_test(tests, a_misspelt_profile_gets_the_nearest_name);
    tcase_add_test(tests, every_shipped_profile_applies);
    tcase_add_test(tests, cgroups_json_declares_and_moves_controllers);
    tcase_add_test(tests, a_bad_cgroups_json_names_its_place);
    tcase_add_loop_test(tests, low_capacity_cpus_are_found, 0, ELEMENTSOF(machines));
    tcase_add_test(tests, possible_cpus_are_counted_to_the_highest_number);
}
