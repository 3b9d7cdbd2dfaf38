#include <stdio.h>

#include "base/fileio.h"
#include "config/load.h"
#include "device.h"

static int print_setting(const char *key, const char *value, void *file) {
    return fprintf(file, "%s=%s\n", key, value);
}

/* expected is lines of "name=value", without "ro.lmk.". */
static void assert_settings(const Settings *settings, const char *expected) {
    _cleanup_free_ char *all = NULL, *copy = strdup(expected);
    size_t size;
    FILE *f = open_memstream(&all, &size);

    settings_foreach(settings, print_setting, f);
    fclose(f);
    for (char *rest = copy, *pair; (pair = strsep(&rest, " "));) {
        char line[128];

        snprintf(line, sizeof line, ".%s\n", pair);
        ck_assert_contains(all, line);
    }
}

static void assert_gives(const char *text, const char *expected) {
    const Settings settings = settings_from(text);

    assert_settings(&settings, expected);
}

static void assert_error(const char *text, const char *expected) {
    Problem problem = { 0 };
    Settings settings;

    ck_assert_int_lt(settings_load(&settings, scratch_file("bad.conf", text), &problem), 0);
    ck_assert_contains(problem.text, expected);
}

/* What loading the text prints on stderr. */
static const char *warnings_for(const char *text) {
    static char output[1024];

    ck_assert_ptr_nonnull(freopen(scratch_path("stderr"), "we", stderr));
    settings_from(text);
    fflush(stderr);
    ck_assert_int_ge(read_file_into(scratch_path("stderr"), output, sizeof output), 0);
    return output;
}

START_TEST(androids_defaults) {
    assert_gives(
        "",
        "low_ram=false per_app_memcg=false log_stats=true debug=false use_psi=true use_minfree_levels=false "
        "use_new_strategy=true low=1001 medium=800 critical=0 critical_upgrade=false upgrade_pressure=100 "
        "downgrade_pressure=100 kill_heaviest_task=false kill_timeout_ms=100 pressure_after_kill_min_score=0 "
        "swap_free_low_percentage=10 psi_partial_stall_ms=70 psi_complete_stall_ms=700 "
        "psi_window_size_ms=1000 "
        "thrashing_limit=100 thrashing_limit_decay=10 thrashing_limit_critical=300 swap_util_max=100 "
        "filecache_min_kb=0 stall_limit_critical=100 delay_monitors_until_boot=false "
        "direct_reclaim_threshold_ms=0 "
        "swap_compression_ratio= swap_compression_ratio_div=1 relaxed_available_memory=false "
        "lowmem_min_oom_score=701");
    assert_gives("ro.config.low_ram=true",
                 "per_app_memcg=true psi_partial_stall_ms=200 thrashing_limit=30 "
                 "thrashing_limit_decay=50 thrashing_limit_critical=90 swap_free_low_percentage=10");
}

START_TEST(androids_clamps) {
    assert_gives(
        "ro.lmk.swap_free_low_percentage=101\nro.lmk.thrashing_limit=-1\nro.lmk.thrashing_limit_decay=200\n"
        "ro.lmk.thrashing_limit_critical=-5\nro.lmk.swap_util_max=-1\nro.lmk.lowmem_min_oom_score=0\n"
        "ro.lmk.swap_compression_ratio_div=0",
        "swap_free_low_percentage=100 thrashing_limit=0 thrashing_limit_decay=100 thrashing_limit_critical=0 "
        "swap_util_max=0 lowmem_min_oom_score=201 swap_compression_ratio_div=1");
}

START_TEST(device_config_overrides_in_either_order) {
    assert_gives(
        "persist.device_config.lmkd_native.medium=0x10\nro.lmk.medium=700\nro.lmk.debug=Yes\n"
        "persist.device_config.lmkd_native.debug=OFF\npersist.device_config.lmkd_native.log_stats=false",
        "medium=16 debug=false log_stats=true");
}

START_TEST(a_bad_override_falls_through) {
    Problem problem = { 0 };
    Settings settings;

    ck_assert_int_lt(
        settings_load(&settings,
                      scratch_file("x", "ro.lmk.medium=700\npersist.device_config.lmkd_native.medium=?"),
                      &problem),
        0);
    ck_assert_int_eq(settings.medium, 700);
}

START_TEST(errors_name_file_line_and_key) {
    assert_error("\nro.lmk.kill_timeout_ms=100ms",
                 "bad.conf:2: ro.lmk.kill_timeout_ms: '100ms' is not an integer");
    assert_error("ro.lmk.medium=1.5", "bad.conf:1: ro.lmk.medium: '1.5' is not an integer");
    assert_error("ro.lmk.filecache_min_kb=-1", "bad.conf:1: ro.lmk.filecache_min_kb: -1 is not in the range");
    assert_error("ro.lmk.thrashing_limit=99999999999999999999",
                 "bad.conf:1: ro.lmk.thrashing_limit: 99999999999999999999 is not in the range");
    assert_error("ro.lmk.before_kill_hook=hook",
                 "bad.conf:1: ro.lmk.before_kill_hook: 'hook' is not an absolute path");
}

START_TEST(misspelt_keys_get_the_nearest_name) {
    ck_assert_contains(warnings_for("ro.lmk.trashing_limit=5"),
                       "test.conf:1: ro.lmk.trashing_limit: unknown setting, ignored; the nearest is "
                       "ro.lmk.thrashing_limit\n");
    ck_assert_contains(warnings_for("ro.lkm.debug=true"), "nearest is ro.lmk.debug\n");
    ck_assert_contains(warnings_for("predict=false"), "nearest is ro.lmk.predict\n");
    ck_assert_contains(warnings_for("persist.device_config.lmkd_native.use_ps=1"),
                       "nearest is ro.lmk.use_psi\n");
    ck_assert_str_eq(warnings_for("dalvik.vm.heapsize=256m\nro.config.ringtone=a.ogg"), "");
}

static void assert_sample(const char *name, const char *expected) {
    Problem problem = { 0 };
    char path[PATH_MAX];
    Settings settings;

    snprintf(path, sizeof path, "%s/%s", getenv("MEMWARDEN_SAMPLES"), name);
    ck_assert_msg(settings_load(&settings, path, &problem) == 0, "%s", problem.text);
    assert_settings(&settings, expected);
}

START_TEST(vendors_files) {
    assert_sample("rpi5.vendor.prop",
                  "use_minfree_levels=true use_new_strategy=false kill_heaviest_task=true "
                  "kill_timeout_ms=100 low=1001 medium=800 critical=0");
    assert_sample("xiaomi-rosemary.vendor.prop", "swap_free_low_percentage=20 thrashing_limit=30 "
                                                 "thrashing_limit_decay=50 swap_util_max=90 low_ram=false");
    assert_sample("aosp-11.go_defaults_common.prop",
                  "critical_upgrade=true upgrade_pressure=40 downgrade_pressure=60 kill_heaviest_task=false");
}

START_TEST(a_stray_line_is_passed_over_only_in_a_vendors_file) {
    const char *vendors = "Camera\nro.vendor.camera.count=2\n\nro.lmk.thrashing_limit=25\n";
    Problem problem = { 0 };
    Settings settings;

    ck_assert_int_eq(settings_load(&settings, scratch_file("vendor.prop", vendors), &problem), 0);
    ck_assert_int_eq(settings.thrashing_limit, 25);

    assert_error("Camera\nro.lmk.debug=1", "bad.conf:1: Camera: expected KEY=VALUE");
    assert_error("ro.vendor.a=1\nro.lmk.debug true", "bad.conf:2: ro.lmk.debug true: expected KEY=VALUE");
    assert_error("ro.vendor.a=1\nro.config.low_ram: 1",
                 "bad.conf:2: ro.config.low_ram: 1: expected KEY=VALUE");
}

START_TEST(its_own_key_wins_over_the_common_one) {
    Problem problem = { 0 };
    Settings settings;

    scratch_file("usr/lib/memwarden/memwarden.conf", "min_uid=1000\ndry_run=true");
    ck_assert_int_eq(settings_load(&settings, NULL, &problem), 0);
    assert_settings(&settings, "min_uid=1000 dry_run=true");

    scratch_file("usr/lib/memwarden/lmkd.conf.d/own.conf", "ro.lmk.min_uid=500\nro.lmk.dry_run=false");
    ck_assert_int_eq(settings_load(&settings, NULL, &problem), 0);
    assert_settings(&settings, "min_uid=500 dry_run=false");
}

START_TEST(the_floor_has_earlyooms_default_for_swap) {
    assert_gives("", "min_available_percent= min_swap_percent=");
    assert_gives("ro.lmk.min_available_percent=2.5%", "min_available_percent=2.5 min_swap_percent=10");
    assert_gives("ro.lmk.min_available_kb=1\nro.lmk.min_swap_kb=2", "min_swap_percent= min_swap_kb=2");
    assert_error("ro.lmk.min_swap_percent=101",
                 "bad.conf:1: ro.lmk.min_swap_percent: '101' is not a percentage");
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_stray_line_is_passed_over_only_in_a_vendors_file);
    tcase_add_test(tests, its_own_key_wins_over_the_common_one);
    tcase_add_test(tests, the_floor_has_earlyooms_default_for_swap);
    tcase_add_test(tests, androids_defaults);
    tcase_add_test(tests, androids_clamps);
    tcase_add_test(tests, device_config_overrides_in_either_order);
    tcase_add_test(tests, a_bad_override_falls_through);
    tcase_add_test(tests, errors_name_file_line_and_key);
    tcase_add_test(tests, misspelt_keys_get_the_nearest_name);
    if (have_samples(1))
        tcase_add_test(tests, vendors_files);
}
