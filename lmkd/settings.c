#include "settings.h"

#include <stdio.h>

#include "log.h"
#include "names.h"

#define PREFIX "ro.lmk."
#define OVERRIDE_PREFIX "persist.device_config.lmkd_native."

typedef enum SettingType {
    TYPE_BOOL,
    TYPE_INT,     /* outside the range is an error */
    TYPE_CLAMPED, /* outside the range is moved into it, as Android does */
} SettingType;

typedef struct Setting {
    const char *key;
    size_t offset;
    SettingType type;
    int64_t normal, low_ram; /* the defaults */
    int64_t min, max;
    bool fixed; /* has no persist.device_config override */
} Setting;

#define FIELD(name) PREFIX #name, offsetof(Settings, name)
#define FIXED(prefix, name) prefix #name, offsetof(Settings, name), .fixed = true

/* low_ram comes first: it selects the defaults of the others. */
static const Setting table[] = {
    { FIXED("ro.config.", low_ram) },
    { FIELD(debug), TYPE_BOOL },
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
    { FIELD(thrashing_limit_critical), TYPE_CLAMPED, SETTING_UNSET, SETTING_UNSET, 0, INT32_MAX },
    { FIELD(filecache_min_kb), TYPE_INT, 0, 0, 0, INT64_MAX / 1024 },
    { FIELD(stall_limit_critical), TYPE_INT, 100, 100, 0, INT32_MAX },
    { FIELD(direct_reclaim_threshold_ms), TYPE_INT, 0, 0, 0, INT32_MAX },
    { FIELD(relaxed_available_memory), TYPE_BOOL },
    { FIELD(predict), TYPE_BOOL, true, true },
    { FIELD(registered_only), TYPE_BOOL },
    { FIELD(min_uid), TYPE_INT, DEFAULT_MIN_UID, DEFAULT_MIN_UID, 0, UINT32_MAX },
};

static int parse_value(const Setting *setting, const KeyValue *entry, void *field, Problem *problem) {
    int64_t *number = field, value;

    if (setting->type == TYPE_BOOL)
        return keyvalue_get_bool(entry, field, problem);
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
    int64_t fallback = settings->low_ram ? setting->low_ram : setting->normal;
    void *field = (char *) settings + setting->offset;
    const KeyValue *sources[] = { keyvalues_find(values, setting->key), NULL };
    int result = 0;

    if (setting->type == TYPE_BOOL)
        *(bool *) field = fallback;
    else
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

int settings_resolve(Settings *ret, const KeyValues *values, Problem *problem) {
    int result = 0;

    *ret = (Settings){ 0 };
    for (size_t i = 0; i < ELEMENTSOF(table); i++)
        if (resolve_one(ret, &table[i], values, problem) < 0)
            result = -EINVAL;

    if (ret->thrashing_limit_critical == SETTING_UNSET)
        ret->thrashing_limit_critical = 3 * ret->thrashing_limit;
    return result;
}

int settings_load(Settings *ret, const char *override, Problem *problem) {
    _cleanup_(keyvalues_done) KeyValues values = { 0 };

    int loaded = keyvalues_load(&values, MEMWARDEN_CONFIG_DIR "/lmkd.conf", override, problem);
    int resolved = settings_resolve(ret, &values, problem);
    return loaded < 0 ? loaded : resolved;
}

int settings_foreach(const Settings *settings, SettingVisitor visitor, void *userdata) {
    for (const Setting *setting = table; setting < table + ELEMENTSOF(table); setting++) {
        const void *field = (const char *) settings + setting->offset;
        char text[SETTING_TEXT_MAX] = "";

        if (setting->type == TYPE_BOOL)
            string_copy(text, sizeof text, *(const bool *) field ? "true" : "false");
        else if (setting->normal != SETTING_UNSET || *(const int64_t *) field != SETTING_UNSET)
            snprintf(text, sizeof text, "%" PRIi64, *(const int64_t *) field);

        int r = visitor(setting->key, text, userdata);
        if (r < 0)
            return r;
    }
    return 0;
}
