#include "config/load.h"

#include <pwd.h>

#include <stdio.h>

#include "base/bounded-regex.h"
#include "base/constants.h"
#include "base/log.h"
#include "base/parse.h"
#include "config/common-settings.h"

#define PREFIX "ro.lmk."
#define OVERRIDE_PREFIX "persist.device_config.lmkd_native."

#define FIELD(name) PREFIX #name, offsetof(Settings, name)
#define PATTERNS(name) PREFIX #name, offsetof(Settings, patterns.name)
#define CONFIG(name) "ro.config." #name, offsetof(Settings, name)

static int64_t default_new_strategy(const void *settings) {
    const Settings *s = settings;

    return s->low_ram || !s->use_minfree_levels;
}

static int64_t default_critical_thrashing(const void *settings) {
    return 3 * ((const Settings *) settings)->thrashing_limit;
}

static int64_t default_use_bpf(const void *settings) {
    return ((const Settings *) settings)->direct_reclaim_threshold_ms > 0;
}

static int64_t default_min_swap(const void *settings) {
    const Settings *s = settings;

    /* earlyoom's 10%. */
    return settings_have_floor(s) && s->min_swap_kb == SETTING_UNSET ? 1000 : SETTING_UNSET;
}

/* low_ram comes first: it selects the defaults of the others. */
static const Setting table[] = {
    { CONFIG(low_ram), TYPE_BOOL },
    { FIELD(debug), TYPE_BOOL },
    { CONFIG(per_app_memcg), TYPE_BOOL, false, true },
    { FIELD(log_stats), TYPE_BOOL, true, true },
    { FIELD(use_psi), TYPE_BOOL, true, true },
    { FIELD(use_minfree_levels), TYPE_BOOL },
    { FIELD(use_new_strategy), TYPE_BOOL, .derive = default_new_strategy },
    { FIELD(delay_monitors_until_boot), TYPE_BOOL },
    { FIELD(low), TYPE_INT, 1001, 1001, SCORE_MIN, INT32_MAX },
    { FIELD(medium), TYPE_INT, 800, 800, SCORE_MIN, INT32_MAX },
    { FIELD(critical), TYPE_INT, 0, 0, SCORE_MIN, INT32_MAX },
    { FIELD(critical_upgrade), TYPE_BOOL },
    { FIELD(upgrade_pressure), TYPE_INT, 100, 100, 0, INT32_MAX },
    { FIELD(downgrade_pressure), TYPE_INT, 100, 100, 0, INT32_MAX },
    { FIELD(psi_partial_stall_ms), TYPE_INT, 70, 200, 0, 10000 },
    { FIELD(psi_complete_stall_ms), TYPE_INT, 700, 700, 0, 10000 },
    { FIELD(psi_window_size_ms), TYPE_INT, 1000, 1000, 1, 10000 },
    { FIELD(kill_timeout_ms), TYPE_INT, 100, 100, 0, INT32_MAX },
    { FIELD(kill_heaviest_task), TYPE_BOOL },
    { FIELD(pressure_after_kill_min_score), TYPE_INT, 0, 0, SCORE_MIN, INT32_MAX },
    { FIELD(lowmem_min_oom_score), TYPE_CLAMPED, 701, 701, SCORE_PERCEPTIBLE + 1, INT32_MAX },
    { FIELD(swap_free_low_percentage), TYPE_CLAMPED, 10, 10, 0, 100 },
    { FIELD(swap_util_max), TYPE_CLAMPED, 100, 100, 0, 100 },
    { FIELD(swap_compression_ratio), TYPE_INT, SETTING_UNSET, SETTING_UNSET, 0, 1000 },
    { FIELD(swap_compression_ratio_div), TYPE_CLAMPED, 1, 1, 1, 1000 },
    { FIELD(thrashing_limit), TYPE_CLAMPED, 100, 30, 0, INT32_MAX },
    { FIELD(thrashing_limit_decay), TYPE_CLAMPED, 10, 50, 0, 100 },
    { FIELD(thrashing_limit_critical), TYPE_CLAMPED, .max = INT32_MAX, .derive = default_critical_thrashing },
    { FIELD(filecache_min_kb), TYPE_INT, 0, 0, 0, INT64_MAX / 1024 },
    { FIELD(stall_limit_critical), TYPE_INT, 100, 100, 0, INT32_MAX },
    { FIELD(direct_reclaim_threshold_ms), TYPE_INT, 0, 0, 0, INT32_MAX },
    { FIELD(relaxed_available_memory), TYPE_BOOL },
    { FIELD(predict), TYPE_BOOL, true, true },
    { FIELD(stall_budget_ms), TYPE_INT, 500, 500, 10, 60000 },
    { FIELD(min_available_percent), TYPE_PERCENT, SETTING_UNSET, SETTING_UNSET },
    { FIELD(min_available_kb), TYPE_INT, SETTING_UNSET, SETTING_UNSET, 0, INT64_MAX / 1024 },
    { FIELD(min_swap_kb), TYPE_INT, SETTING_UNSET, SETTING_UNSET, 0, INT64_MAX / 1024 },
    { FIELD(min_swap_percent), TYPE_PERCENT, SETTING_UNSET, SETTING_UNSET, .derive = default_min_swap },
    /* systemd-oomd's defaults. */
    { FIELD(cgroup_pressure_limit_percent), TYPE_PERCENT, 6000, 6000 },
    { FIELD(cgroup_pressure_secs), TYPE_INT, 30, 30, 1, INT32_MAX },
    { FIELD(protect_foreground), TYPE_BOOL, true, true },
    { FIELD(runaway_first), TYPE_BOOL },
    { FIELD(runaway_min_score), TYPE_INT, 0, 0, SCORE_MIN + 1, 0 },
    { FIELD(strict_order), TYPE_BOOL },
    { FIELD(registered_only), TYPE_BOOL },
    { FIELD(min_uid), TYPE_INT, .max = UINT32_MAX },
    { FIELD(dry_run), TYPE_BOOL },
    { FIELD(use_bpf), TYPE_BOOL, .derive = default_use_bpf },
    { FIELD(term_grace_ms), TYPE_INT, 0, 0, 0, 60000 },
    { FIELD(before_kill_hook), TYPE_PROGRAM, .max = SETTING_TEXT_MAX },
    /* Well under the watchdog's 2 s. */
    { FIELD(before_kill_hook_timeout_ms), TYPE_INT, 100, 100, 1, 1000 },
    { FIELD(after_kill_hook), TYPE_PROGRAM, .max = SETTING_TEXT_MAX },
    { FIELD(after_kill_hook_timeout_secs), TYPE_INT, 60, 60, 1, 3600 },
    { PATTERNS(prefer), TYPE_LINE },
    { PATTERNS(avoid), TYPE_LINE },
    { PATTERNS(ignore), TYPE_LINE },
    /* A recording takes about 100 KiB. */
    { FIELD(recordings_max_kb), TYPE_INT, 8192, 2048, 0, INT32_MAX },
    { FIELD(recordings_daily_kb), TYPE_INT, 16384, 4096, 0, INT32_MAX },
    { FIELD(boot_timeout_secs), TYPE_INT, 300, 300, 0, INT32_MAX },
    { FIELD(stats_android_version), TYPE_INT, 17, 17, 12, INT32_MAX },
};

/* As on Android, persist.device_config overrides all under our prefix but log_stats. */
static bool has_override(const Setting *setting) {
    return startswith(setting->key, PREFIX) && setting->offset != offsetof(Settings, log_stats);
}

/* The setting that a key names or nearly names, or NULL. A build.prop has hundreds of other properties, so
 * outside our prefixes only a near miss counts. */
static const char *nearest_setting(const char *name, bool *ret_exact) {
    size_t skipped =
        strncasecmp(name, OVERRIDE_PREFIX, strlen(OVERRIDE_PREFIX)) == 0 ? strlen(OVERRIDE_PREFIX) : 0;
    char key[128];

    snprintf(key, sizeof key, "%s%s", skipped > 0 ? PREFIX : "", name + skipped);
    bool is_ours = strncasecmp(key, PREFIX, strlen(PREFIX)) == 0;
    const char *nearest = TEXT_NEAREST(key, table, ELEMENTSOF(table), key, is_ours ? SLIPS_ANY : SLIPS_MAX);

    *ret_exact = false;
    FOREACH_ARRAY(setting, table, ELEMENTSOF(table)) {
        *ret_exact |= strcaseeq(key, setting->key) && (skipped == 0 || has_override(setting));
        if (strcaseeq(key, strrchr(setting->key, '.') + 1))
            nearest = setting->key;
    }
    return nearest;
}

bool settings_know(const char *key) {
    FOREACH_ARRAY(setting, table, ELEMENTSOF(table))
        if (streq(setting->key, key))
            return true;
    return false;
}

static bool has_foreign_property(const KeyValues *values, const char *file) {
    bool exact;

    FOREACH_ARRAY(entry, values->entries, values->n)
        if (!entry->is_stray && streq(entry->file, file) && !nearest_setting(entry->key, &exact))
            return true;
    return false;
}

/* Android passes over a line that is no assignment, so a vendor's file may have one. In a file of our own, or
 * where it looks like one of our settings, it is a mistake. */
static int check_stray(const KeyValues *values, const KeyValue *entry, Problem *problem) {
    char word[128];
    bool exact;

    string_copy(word, MIN(sizeof word, strcspn(entry->key, " \t:") + 1), entry->key);
    if (strcasestr(entry->key, PREFIX) || (strpbrk(word, "._") && nearest_setting(word, &exact)) ||
        !has_foreign_property(values, entry->file))
        return keyvalue_refuse_stray(entry, problem);

    log_warning("%s:%u: %.80s: this is not KEY=VALUE, and is ignored, as on Android", entry->file,
                entry->line, entry->key);
    return 0;
}

static int check_entry(const KeyValues *values, const KeyValue *entry, Problem *problem) {
    bool exact;

    if (entry->is_stray)
        return check_stray(values, entry, problem);

    if (settings_know(entry->key))
        return 0;

    const char *nearest = nearest_setting(entry->key, &exact);
    if (nearest && !exact)
        setting_warn_unknown(entry, nearest);
    return 0;
}

/* Not through NSS, which would load libraries into locked memory, and may wait for a network. */
static bool find_user(const char *name, uint64_t *ret) {
    const struct passwd *user = NULL;
    FILE *file;

    if (parse_u64(name, ret) >= 0)
        return true;
    if (!(file = fopen("/etc/passwd", "re")))
        return false;
    while ((user = fgetpwent(file)) && !streq(user->pw_name, name))
        continue;
    if (user)
        *ret = user->pw_uid;
    fclose(file);
    return user;
}

/* A pattern that matches nothing would leave a process unprotected. */
static const char *check_pattern(const Pattern *pattern) {
    const char *fault;

    if (!pattern->text[0])
        return "is empty after its prefix";
    if (pattern->text[0] == '"' || pattern->text[0] == '\'')
        return "begins with a quote; write patterns between commas, such as sshd,chrom*";
    return pattern->is_regex && regex_check(pattern->text, &fault) < 0 ? fault : NULL;
}

/* Checks a setting's list, and copies it with each user's name replaced by the uid. */
static int resolve_patterns(const KeyValue *entry, char ret[static PATTERNS_MAX], Problem *problem) {
    const char *cursor = entry->value, *copied = cursor;
    char list[PATTERNS_MAX] = "";
    Pattern pattern;
    size_t n = 0;

    for (const char *start = cursor; n < sizeof list && patterns_next(&cursor, &pattern); start = cursor) {
        const char *fault = strlen(entry->value) < sizeof list ? check_pattern(&pattern) : NULL;
        uint64_t uid;

        if (fault)
            return problem_set(problem, -EINVAL, "%s:%u: %s: '%.80s' %s", entry->file, entry->line,
                               entry->key, pattern.text, fault);
        if (pattern.kind != PATTERN_USER)
            continue;
        if (!find_user(pattern.text, &uid)) {
            log_warning("%s:%u: %s: /etc/passwd has no user '%.80s', so that matches nothing; give the uid",
                        entry->file, entry->line, entry->key, pattern.text);
            continue;
        }
        n += (size_t) snprintf(list + n, sizeof list - n, "%.*s%s" PATTERN_USER_PREFIX "%" PRIu64,
                               (int) (start - copied), copied, start > entry->value ? "," : "", uid);
        copied = cursor;
    }
    if (n >= sizeof list || n + strlen(copied) >= sizeof list)
        return problem_set(problem, -E2BIG, "%s:%u: %s: the value is longer than %zu bytes", entry->file,
                           entry->line, entry->key, sizeof list - 1);

    snprintf(ret, PATTERNS_MAX, "%s%s", list, copied);
    return 0;
}

static int parse_entry(const Setting *setting, Settings *settings, const KeyValue *entry, Problem *problem) {
    if (entry && setting->type == TYPE_LINE)
        return resolve_patterns(entry, (char *) settings + setting->offset, problem);
    return setting_parse(setting, settings, entry, problem);
}

static int resolve(Settings *ret, const KeyValues *values, const CommonSettings *common, Problem *problem) {
    int result = 0;

    *ret = (Settings){ 0 };
    FOREACH_ARRAY(entry, values->entries, values->n)
        if (check_entry(values, entry, problem) < 0)
            result = -EINVAL;

    FOREACH_ARRAY(setting, table, ELEMENTSOF(table)) {
        char override[128];

        snprintf(override, sizeof override, OVERRIDE_PREFIX "%s", setting->key + strlen(PREFIX));
        if (setting->offset == offsetof(Settings, min_uid))
            ret->min_uid = common->min_uid;
        else if (setting->offset == offsetof(Settings, dry_run))
            ret->dry_run = common->dry_run;
        else
            setting_reset(setting, ret, ret->low_ram);

        if (parse_entry(setting, ret, keyvalues_find(values, setting->key), problem) < 0)
            result = -EINVAL;
        if (has_override(setting) && parse_entry(setting, ret, keyvalues_find(values, override), problem) < 0)
            result = -EINVAL;
    }
    return result;
}

int settings_resolve(Settings *ret, const KeyValues *values, Problem *problem) {
    return resolve(ret, values, &COMMON_SETTINGS_DEFAULT, problem);
}

int settings_load(Settings *ret, const char *override, Problem *problem) {
    _cleanup_(keyvalues_done) KeyValues values = { .keeps_stray = true };
    CommonSettings common;

    int shared = common_settings_load(&common, problem);
    int loaded = keyvalues_load(&values, "lmkd.conf", override, problem);
    int resolved = resolve(ret, &values, &common, problem);
    return shared ?: loaded ?: resolved;
}

int settings_foreach(const Settings *settings, SettingVisitor visitor, void *userdata) {
    return setting_table_foreach(table, ELEMENTSOF(table), settings, visitor, userdata);
}
