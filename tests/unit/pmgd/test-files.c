/* Files as people have them, seen as --check-config shows them: its output, and its warnings. Files from real
 * devices are tested if $MEMWARDEN_SAMPLES names their folder. */
#include <fcntl.h>

#include "base/fileio.h"
#include "base/log.h"
#include "config/config.h"
#include "unit.h"

static char output[256 * 1024], warnings[8192];
static Problem problem;

/* The kind of file is told by the end of its name. */
static int check(const char *path) {
    _cleanup_(config_done) Config config = { 0 };
    const char *empty = scratch_file("empty.json", "{}"), *log = scratch_file("log", "");
    const char *profiles = endswith(path, "config.json") || endswith(path, "cgroups.json") ? empty : path;
    const char *cgroups = endswith(path, "cgroups.json") ? path : empty;
    const ConfigSources sources = { endswith(path, "config.json") ? path : empty,
                                    { &profiles, 1 },
                                    { &cgroups, 1 } };
    _cleanup_close_ int saved = dup(STDERR_FILENO), fd = open(log, O_WRONLY | O_CLOEXEC);

    log_set_journal(false);
    dup2(fd, STDERR_FILENO);
    int r = config_load(&config, &sources, &problem);
    dup2(saved, STDERR_FILENO);
    ck_assert_int_ge(read_file_into(log, warnings, sizeof warnings), 0);

    FILE *out = fmemopen(output, sizeof output, "w");
    config_print(&config, out);
    fclose(out);
    return r;
}

static const char *const samples[][3] = {
    { "amlogic-g12.task_profiles.json", "profile MaxPerformance:\n  JoinCgroup schedtune/top-app\n",
      "attribute STuneBoost: schedtune.boost of schedtune" },
    { "aosp-13.task_profiles.json", "  SetAttribute MemSoftLimit=16777216\n",
      "profile PerfBoost:\n  SetClamps (not supported)" },
    { "aosp-13.task_profiles_30.json", "profile CpuPolicySpread:\n  SetAttribute STunePreferIdle=1\n",
      "JoinCgroup schedtune/background" },
    { "aosp-main.task_profiles.json", "attribute MemLimit: memory.max of memory",
      "profile InputPolicy:\n  RealTimeInputScheduling\n  MaxPerformance\n" },
    { "lenovo-a6010.task_profiles.json", "profile HighMemoryUsage:\n  SetAttribute MemSoftLimit=536870912\n",
      "attribute MemSoftLimit: memory.low of memory" },
    { "pixel-gs201.task_profiles.json",
      "  WriteFile /proc/vendor_sched/uclamp_fork_reset_set: <pid> (quiet)\n",
      "profile OtaProfiles:\n  OtaPerformance\n" },
    { "pixel-redbull.task_profiles.json", "  SetAttribute CfqWeight=200 (optional)\n",
      "JoinCgroup cpuset/camera-daemon-dedicated" },
    { "aosp-13.cgroups.json", "controller memory: v1 at /dev/memcg", "controller freezer: v2" },
    { "aosp-main.cgroups.json", "controller cpu: v1 at /dev/cpuctl", "controller memory: v2" },
    { "lenovo-a6010.cgroups.json", "controller schedtune: v1 at /dev/stune",
      "controller freezer: v1 at /dev/freezer" },
    { "tecno-cm6.cgroups.json", "controller memory: v2", "controller cgroup2: v2" },
    { "pmgd-readme-example.config.json", "target_cmd=system_server\nuid=1000\nanon_limit_in_mb=500\n",
      "  SetAttribute memory.high=1132462080\n\n" },
};

START_TEST(a_sample_loads_with_its_values_and_no_complaint) {
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/%s", getenv("MEMWARDEN_SAMPLES"), samples[_i][0]);
    ck_assert_msg(check(path) == 0, "%s", problem.text);
    ck_assert_str_eq(warnings, "");
    ck_assert_msg(strstr(output, samples[_i][1]), "no '%s'", samples[_i][1]);
    ck_assert_msg(strstr(output, samples[_i][2]), "no '%s'", samples[_i][2]);
}

static const char *const slips[][3] = {
    { "config.json", "{ 'targets': [ { 'target_cmd': 'a ', 'anon_limit_in_mb': 1 } ] }", "white space" },
    { "config.json", "{ 'targets': [ { 'target_cmd': 'a', 'anon_limit_in_mb': 1, 'uid': null } ] }",
      "uid: is null" },
    { "config.json", "{ 'target': [] }",
      "config.json:1: target: unknown key, ignored; the nearest is targets" },
    { "config.json", "{ 'targets': [ { 'target_cmd': 'a', 'anon_limit_in_mb': 1,\n'uuid': 5 } ] }",
      "config.json:2: uuid: unknown key, ignored; the nearest is uid" },
    { "config.json", "{ 'targets': [ { 'target_cmd': 'a', 'anon_limit_in_mb': 1 } ] }", "'a' has no uid" },
    { "config.json", "{ 'targets': [],\n'targets': [] }", "config.json:2: targets: given more than once" },
    { "config.json",
      "{ 'targets': [ { 'target_cmd': 'a', 'uid': 1, 'mem_limit_profile': 'TimerSlackHigh' } ] }",
      "does not set memory.high" },
    { "profiles.json", "{ 'Profiles': [ { 'Name': 'P', 'Actions': [ { 'Name': 'SetAtribute' } ] } ] }",
      "did you mean SetAttribute?" },
    { "profiles.json",
      "{ 'Attributes': [ { 'Name': 'A', 'Controller': 'cpu', 'File': 'a', 'File_v2': 'b' } ] }",
      "the nearest is FileV2" },
    { "cgroups.json", "{ 'Cgroups2': { 'Controlers': [] } }", "the nearest is Controllers" },
};

START_TEST(a_slip_gets_a_warning) {
    ck_assert_msg(check(scratch_file(slips[_i][0], slips[_i][1])) == 0, "%s", problem.text);
    ck_assert_contains(warnings, slips[_i][2]);
}

START_TEST(utf16_reads_as_utf8_does) {
    static const char text[] =
        "{\"targets\":[{\"target_cmd\":\"a\",\r\n\"uid\":3,\"anon_limit_in_mb\":7}]}\r\n";
    char wide[2 * sizeof text] = { 0 };

    wide[_i] = (char) 0xff;
    wide[1 - _i] = (char) 0xfe;
    for (size_t i = 0; text[i]; i++)
        wide[2 + 2 * i + _i] = text[i];
    ck_assert_int_eq(write_file_atomic(scratch_path("config.json"), wide, sizeof wide, false), 0);
    ck_assert_int_eq(check(scratch_path("config.json")), 0);
    ck_assert(strstr(output, "target_cmd=a\nuid=3\nanon_limit_in_mb=7\n"));
}

START_TEST(huge_and_deep_files_are_refused) {
    static char text[MIB + 2];

    memset(text, _i ? '[' : ' ', MIB + 1 - _i);
    ck_assert_int_lt(check(scratch_file("profiles.json", text)), 0);
    ck_assert_contains(problem.text, _i ? "profiles.json:1: not valid JSON: nesting too deep" : "1 MiB");
}

void add_tests(TCase *tests) {
    if (have_samples(ELEMENTSOF(samples)))
        tcase_add_loop_test(tests, a_sample_loads_with_its_values_and_no_complaint, 0, ELEMENTSOF(samples));
    tcase_add_loop_test(tests, a_slip_gets_a_warning, 0, ELEMENTSOF(slips));
    tcase_add_loop_test(tests, utf16_reads_as_utf8_does, 0, 2);
    tcase_add_loop_test(tests, huge_and_deep_files_are_refused, 0, 2);
}
