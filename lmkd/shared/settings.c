#include "shared/settings.h"

#include <ctype.h>
#include <stdio.h>

#include "base/constants.h"
#include "base/log.h"

#define PREFIX "ro.lmk."
#define OVERRIDE_PREFIX "persist.device_config.lmkd_native."

typedef enum SettingType {
    TYPE_BOOL,
    TYPE_INT,     /* outside the range is an error */
    TYPE_CLAMPED, /* outside the range is moved into it, as Android does */
    TYPE_PROGRAM, /* an absolute path */
} SettingType;

typedef struct Setting {
    const char *key;
    size_t offset;
    SettingType type;
    int64_t normal, low_ram; /* the defaults */
    int64_t min, max;
    bool fixed;                                  /* has no persist.device_config override */
    int64_t (*derive)(const Settings *settings); /* the default, from settings earlier in the table */
} Setting;

#define FIELD(name) PREFIX #name, offsetof(Settings, name)
#define FIXED(prefix, name) prefix #name, offsetof(Settings, name), .fixed = true

static int64_t default_new_strategy(const Settings *s) {
    return s->low_ram || !s->use_minfree_levels;
}

static int64_t default_critical_thrashing(const Settings *s) {
    return 3 * s->thrashing_limit;
}

static int64_t default_use_bpf(const Settings *s) {
    return s->direct_reclaim_threshold_ms > 0;
}

/* low_ram comes first: it selects the defaults of the others. */
static const Setting table[] = {
    { FIXED("ro.config.", low_ram) },
    { FIELD(debug), TYPE_BOOL },
    { FIXED("ro.config.", per_app_memcg), .low_ram = true },
    { FIXED(PREFIX, log_stats), .normal = true, .low_ram = true },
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
    { FIELD(protect_foreground), TYPE_BOOL, true, true },
    { FIELD(runaway_first), TYPE_BOOL },
    { FIELD(runaway_min_score), TYPE_INT, 0, 0, SCORE_MIN + 1, 0 },
    { FIELD(strict_order), TYPE_BOOL },
    { FIELD(registered_only), TYPE_BOOL },
    { FIELD(min_uid), TYPE_INT, DEFAULT_MIN_UID, DEFAULT_MIN_UID, 0, UINT32_MAX },
    { FIELD(use_bpf), TYPE_BOOL, .derive = default_use_bpf },
    { FIELD(term_grace_ms), TYPE_INT, 0, 0, 0, 60000 },
    { FIELD(before_kill_hook), TYPE_PROGRAM },
    /* Well under the watchdog's 2 s. */
    { FIELD(before_kill_hook_timeout_ms), TYPE_INT, 100, 100, 1, 1000 },
    { FIELD(boot_timeout_secs), TYPE_INT, 300, 300, 0, INT32_MAX },
    { FIELD(stats_android_version), TYPE_INT, 17, 17, 12, INT32_MAX },
};

Strategy settings_strategy(const Settings *s) {
    if (s->use_psi && s->use_new_strategy)
        return STRATEGY_PSI;
    return s->use_minfree_levels ? STRATEGY_MINFREE : STRATEGY_LEVELS;
}

const char *strategy_name(Strategy strategy) {
    return strategy == STRATEGY_PSI ? "psi" : strategy == STRATEGY_MINFREE ? "minfree" : "levels";
}

static int parse_program(const KeyValue *entry, char *field, Problem *problem) {
    char clean[SETTING_TEXT_MAX];

    text_sanitize(clean, sizeof clean, entry->value);
    if (entry->value[0] != '/' || !streq(clean, entry->value))
        return problem_set(problem, -EINVAL,
                           "%s:%u: %s: '%s' is not an absolute path of under %d bytes of plain text",
                           entry->file, entry->line, entry->key, entry->value, SETTING_TEXT_MAX);
    memcpy(field, clean, strlen(clean) + 1);
    return 0;
}

static int parse_value(const Setting *setting, const KeyValue *entry, void *field, Problem *problem) {
    int64_t *number = field, value;

    if (setting->type == TYPE_BOOL)
        return keyvalue_get_bool(entry, field, problem);
    if (setting->type == TYPE_PROGRAM)
        return parse_program(entry, field, problem);
    if (setting->type == TYPE_INT)
        return keyvalue_get_int(entry, setting->min, setting->max, number, problem);

    int r = keyvalue_get_int(entry, INT32_MIN, INT32_MAX, &value, problem);
    if (r < 0)
        return r;
    *number = CLAMP(value, setting->min, setting->max);
    if (*number != value)
        log_warning("%s:%u: %s: %s is out of range; using %" PRIi64, entry->file, entry->line, entry->key,
                    entry->value, *number);
    return 0;
}

static int resolve_one(Settings *settings, const Setting *setting, const KeyValues *values,
                       Problem *problem) {
    int64_t fallback = setting->derive     ? setting->derive(settings)
                       : settings->low_ram ? setting->low_ram
                                           : setting->normal;
    void *field = (char *) settings + setting->offset;
    const KeyValue *sources[] = { keyvalues_find(values, setting->key), NULL };
    int result = 0;

    if (setting->type == TYPE_BOOL)
        *(bool *) field = fallback;
    else if (setting->type != TYPE_PROGRAM)
        *(int64_t *) field = fallback;

    if (!setting->fixed) {
        char key[128];

        snprintf(key, sizeof key, OVERRIDE_PREFIX "%s", setting->key + strlen(PREFIX));
        sources[1] = keyvalues_find(values, key);
    }
    for (size_t i = 0; i < ELEMENTSOF(sources); i++)
        if (sources[i] && parse_value(setting, sources[i], field, problem) < 0)
            result = -EINVAL;
    return result;
}

/* A build.prop has hundreds of other properties, so outside our prefixes only a near miss is worth a word. */
static void warn_if_misspelt(const KeyValue *entry) {
    char lower[128], key[128];

    string_copy(lower, sizeof lower, entry->key);
    for (char *p = lower; *p; p++)
        *p = (char) tolower((unsigned char) *p);

    const char *overridden = startswith(lower, OVERRIDE_PREFIX);
    const Setting *nearest = table;
    unsigned least = UINT_MAX;

    snprintf(key, sizeof key, "%s%s", overridden ? PREFIX : "", overridden ?: lower);
    FOREACH_ARRAY(setting, table, ELEMENTSOF(table)) {
        if (streq(key, setting->key) && !(overridden && setting->fixed))
            return;

        bool lacks_prefix = streq(key, strrchr(setting->key, '.') + 1);
        unsigned distance = lacks_prefix ? 0 : text_distance(key, setting->key);
        if (distance < least) {
            least = distance;
            nearest = setting;
        }
    }
    if (startswith(key, PREFIX) || least <= 3)
        log_warning("%s:%u: %s: unknown setting, ignored; the nearest is %s", entry->file, entry->line,
                    entry->key, nearest->key);
}

int settings_resolve(Settings *ret, const KeyValues *values, Problem *problem) {
    int result = 0;

    *ret = (Settings){ 0 };
    for (size_t i = 0; i < ELEMENTSOF(table); i++)
        if (resolve_one(ret, &table[i], values, problem) < 0)
            result = -EINVAL;

    for (size_t i = 0; i < values->n; i++)
        warn_if_misspelt(&values->entries[i]);
    return result;
}

int settings_load(Settings *ret, const char *override, Problem *problem) {
    _cleanup_(keyvalues_done) KeyValues values = { 0 };

    int loaded = keyvalues_load(&values, MEMWARDEN_CONFIG_DIR "/lmkd.conf", override, problem);
    int resolved = settings_resolve(ret, &values, problem);
    return loaded < 0 ? loaded : resolved;
}

int settings_foreach(const Settings *settings, SettingVisitor visitor, void *userdata) {
    FOREACH_ARRAY(setting, table, ELEMENTSOF(table)) {
        const void *field = (const char *) settings + setting->offset;
        char text[SETTING_TEXT_MAX] = "";

        if (setting->type == TYPE_BOOL)
            string_copy(text, sizeof text, *(const bool *) field ? "true" : "false");
        else if (setting->type == TYPE_PROGRAM)
            string_copy(text, sizeof text, field);
        else if (setting->normal != SETTING_UNSET || *(const int64_t *) field != SETTING_UNSET)
            snprintf(text, sizeof text, "%" PRIi64, *(const int64_t *) field);

        int r = visitor(setting->key, text, userdata);
        if (r < 0)
            return r;
    }
    return 0;
}
