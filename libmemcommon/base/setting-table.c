#include "base/setting-table.h"

#include <stdio.h>

#include "base/log.h"

void setting_reset(const Setting *setting, void *settings, bool low_ram) {
    int64_t value = setting->derive ? setting->derive(settings)
                    : low_ram       ? setting->low_ram
                                    : setting->normal;
    void *field = (char *) settings + setting->offset;

    if (setting->type == TYPE_BOOL)
        *(bool *) field = value;
    else if (setting->type == TYPE_INT || setting->type == TYPE_CLAMPED)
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

static int parse_line(const KeyValue *entry, char *ret, size_t size, Problem *problem) {
    if (strlen(entry->value) >= size)
        return problem_set(problem, -E2BIG, "%s:%u: %s: the value is longer than %zu bytes", entry->file,
                           entry->line, entry->key, size - 1);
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
    if (setting->type == TYPE_PROGRAM)
        return parse_program(entry, field, (size_t) setting->max, problem);
    if (setting->type == TYPE_LINE)
        return parse_line(entry, field, (size_t) setting->max, problem);
    return (*(char **) field = strdup(entry->value)) ? 0
                                                     : problem_set(problem, -ENOMEM, "%s: %m", entry->file);
}

void setting_warn_unknown(const KeyValue *entry, const char *nearest) {
    log_warning("%s:%u: %s: unknown setting, ignored; the nearest is %s", entry->file, entry->line,
                entry->key, nearest);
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
        else if (setting->normal != SETTING_UNSET || *(const int64_t *) field != SETTING_UNSET)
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
