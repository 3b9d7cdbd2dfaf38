#include "config/setting-table.h"

#include <assert.h>
#include <stdio.h>

#include "base/log.h"
#include "base/parse.h"

void setting_reset(const Setting *setting, void *settings, bool low_ram) {
    int64_t value = setting->derive ? setting->derive(settings)
                    : low_ram       ? setting->low_ram
                                    : setting->normal;
    void *field = (char *) settings + setting->offset;

    if (setting->type == TYPE_BOOL)
        *(bool *) field = value;
    else if (setting->type == TYPE_INT || setting->type == TYPE_CLAMPED || setting->type == TYPE_PERCENT)
        *(int64_t *) field = value;
}

static int parse_clamped(const Setting *setting, const KeyValue *entry, int64_t *ret, Problem *problem) {
    int64_t value;

    int r = keyvalue_get_int(entry, INT32_MIN, INT32_MAX, &value, problem);
    if (r < 0)
        return r;
    *ret = CLAMP(value, setting->min, setting->max);
    if (*ret != value)
        log_warning("%s:%u: %s: %s is out of range; using %" PRIi64, entry->file, entry->line, entry->key,
                    entry->value, *ret);
    return 0;
}

static int parse_percent_entry(const KeyValue *entry, int64_t *ret, Problem *problem) {
    if (parse_percent(entry->value, ret) < 0)
        return problem_set(problem, -EINVAL, "%s:%u: %s: '%s' is not a percentage from 0 to 100", entry->file,
                           entry->line, entry->key, entry->value);
    return 0;
}

static int parse_program(const KeyValue *entry, char *ret, size_t size, Problem *problem) {
    Problem why = { 0 };

    int r = text_check_program(entry->value, size, &why);
    if (r < 0)
        return problem_set(problem, r, "%s:%u: %s: %s", entry->file, entry->line, entry->key, why.text);
    if (why.text[0])
        log_warning("%s:%u: %s: %s", entry->file, entry->line, entry->key, why.text);
    string_copy(ret, size, entry->value);
    return 0;
}

int setting_parse(const Setting *setting, void *settings, const KeyValue *entry, Problem *problem) {
    void *field = (char *) settings + setting->offset;

    if (!entry)
        return 0;
    if (setting->type == TYPE_BOOL)
        return keyvalue_get_bool(entry, field, problem);
    if (setting->type == TYPE_INT)
        return keyvalue_get_int(entry, setting->min, setting->max, field, problem);
    if (setting->type == TYPE_CLAMPED)
        return parse_clamped(setting, entry, field, problem);
    if (setting->type == TYPE_PERCENT)
        return parse_percent_entry(entry, field, problem);
    if (setting->type == TYPE_PROGRAM)
        return parse_program(entry, field, (size_t) setting->max, problem);
    assert(setting->type == TYPE_TEXT);
    return (*(char **) field = strdup(entry->value)) ? 0
                                                     : problem_set(problem, -ENOMEM, "%s: %m", entry->file);
}

void setting_warn_unknown(const KeyValue *entry, const char *nearest) {
    log_warning("%s:%u: %s: unknown setting, ignored; the nearest is %s", entry->file, entry->line,
                entry->key, nearest);
}

int setting_table_parse(const Setting *table, size_t n, void *settings, const KeyValues *values,
                        Problem *problem) {
    int first = 0;

    FOREACH_ARRAY(entry, values->entries, values->n) {
        const char *nearest = TEXT_NEAREST(entry->key, table, n, key, SLIPS_ANY);

        if (!strcaseeq(entry->key, nearest))
            setting_warn_unknown(entry, nearest);
    }
    FOREACH_ARRAY(setting, table, n) {
        int r = setting_parse(setting, settings, keyvalues_find(values, setting->key), problem);
        first = first ?: r;
    }
    return first;
}

int setting_table_foreach(const Setting *table, size_t n, const void *settings, SettingVisitor visitor,
                          void *userdata) {
    FOREACH_ARRAY(setting, table, n) {
        const void *field = (const char *) settings + setting->offset;
        char number[24] = "";
        const char *text = number;

        if (setting->type == TYPE_BOOL)
            text = *(const bool *) field ? "true" : "false";
        else if (setting->type == TYPE_PROGRAM || setting->type == TYPE_LINE)
            text = field;
        else if (setting->type == TYPE_TEXT)
            text = *(char *const *) field ?: "";
        else if (setting->normal == SETTING_UNSET && *(const int64_t *) field == SETTING_UNSET)
            text = "";
        else if (setting->type == TYPE_PERCENT)
            format_percent(number, *(const int64_t *) field);
        else
            snprintf(number, sizeof number, "%" PRIi64, *(const int64_t *) field);

        int r = visitor(setting->key, text, userdata);
        if (r < 0)
            return r;
    }
    return 0;
}

int setting_print(const char *key, const char *value, void *userdata) {
    return printf("%s=%s\n", key, value) < 0 ? -EIO : 0;
}
