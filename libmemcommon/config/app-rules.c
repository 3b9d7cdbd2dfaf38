#include "config/app-rules.h"

#include "base/array.h"
#include "base/constants.h"
#include "config/conf-files.h"
#include "config/unit-name.h"

#define UNIT_KEY "unit"
#define SEPARATORS " \t,"
#define FIELD(name) #name, offsetof(AppSettings, name)

/* A TYPE_TEXT or TYPE_PROGRAM is kept as its entry, so that a later error can name the place. */
static const Setting table[] = {
    { FIELD(state), TYPE_TEXT },
    { FIELD(anon_limit_in_mb), TYPE_INT, SETTING_UNSET, .min = 1, .max = UINT32_MAX },
    { FIELD(anon_includes_swap), TYPE_BOOL },
    { FIELD(memory_high_in_mb), TYPE_INT, SETTING_UNSET, .min = 1, .max = UINT32_MAX },
    { FIELD(additional_task_profiles), TYPE_TEXT },
    { FIELD(reclaim_wait_time_secs), TYPE_INT, DEFAULT_GRACE_SECS, .max = UINT32_MAX },
    { FIELD(max_kills_per_boot), TYPE_INT, DEFAULT_MAX_KILLS, .max = UINT32_MAX },
    { FIELD(on_breach), TYPE_PROGRAM },
    { FIELD(on_breach_timeout_secs), TYPE_INT, HOOK_TIMEOUT_DEFAULT_SECS, .min = 1,
      .max = HOOK_TIMEOUT_MAX_SECS },
};

static bool is_kept_as_entry(const Setting *setting) {
    return setting->type == TYPE_TEXT || setting->type == TYPE_PROGRAM;
}

static AppSettings default_settings(void) {
    AppSettings settings = { 0 };

    FOREACH_ARRAY(setting, table, ELEMENTSOF(table))
        setting_reset(setting, &settings, false);
    return settings;
}

static void rule_done(AppRule *rule) {
    keyvalues_done(&rule->values);
    free(TAKE_PTR(rule->patterns));
}

static int add_patterns(AppRule *rule, const KeyValue *entry, Problem *problem) {
    _cleanup_free_ char *copy = strdup(entry->value);
    char complete[NAME_MAX + 1], *rest = NULL, *longer;

    if (!copy)
        return problem_set(problem, -ENOMEM, "%s: %m", entry->file);

    for (char *name = strtok_r(copy, SEPARATORS, &rest); name; name = strtok_r(NULL, SEPARATORS, &rest)) {
        const char *fault = unit_name_complete(name, true, complete);

        if (fault)
            return problem_set(problem, -EINVAL, "%s:%u: %s: '%.80s' %s", entry->file, entry->line,
                               entry->key, name, fault);
        if (asprintf(&longer, "%s%s%s", rule->patterns ?: "", rule->patterns ? " " : "", complete) < 0)
            return problem_set(problem, -ENOMEM, "%s: %m", entry->file);
        free(rule->patterns);
        rule->patterns = longer;
        rule->unit = rule->unit ?: entry;
    }
    return 0;
}

/* A misspelt key is an error here, since without it the rule could kill what it was meant to spare. */
static int check_key(const KeyValue *entry, Problem *problem) {
    const char *nearest = TEXT_NEAREST(entry->key, table, ELEMENTSOF(table), key, SLIPS_ANY);

    if (strcaseeq(entry->key, nearest))
        return 0;
    if (text_distance(entry->key, UNIT_KEY) <= MIN(text_distance(entry->key, nearest), (unsigned) SLIPS_MAX))
        nearest = UNIT_KEY;
    return problem_set(problem, -EINVAL, "%s:%u: %s: unknown key; the nearest is %s", entry->file,
                       entry->line, entry->key, nearest);
}

static int parse_setting(AppRule *rule, const Setting *setting, const KeyValue *entry, Problem *problem) {
    char program[PATH_MAX];

    if (!is_kept_as_entry(setting))
        return setting_parse(setting, &rule->settings, entry, problem);

    *(const KeyValue **) ((char *) &rule->settings + setting->offset) = entry;
    if (setting->type != TYPE_PROGRAM)
        return 0;
    return setting_parse(&(Setting){ .type = TYPE_PROGRAM, .max = PATH_MAX }, program, entry, problem);
}

static int load_rule(AppRule *rule, const char *path, Problem *problem) {
    bool sets_any = false;

    rule->settings = default_settings();

    int r = keyvalues_load_file(&rule->values, path, problem);
    for (size_t i = 0; r >= 0 && i < rule->values.n; i++) {
        const KeyValue *entry = &rule->values.entries[i];

        r = strcaseeq(entry->key, UNIT_KEY) ? add_patterns(rule, entry, problem) : check_key(entry, problem);
    }
    for (size_t i = 0; r >= 0 && i < ELEMENTSOF(table); i++) {
        const KeyValue *entry = keyvalues_find(&rule->values, table[i].key);

        sets_any |= entry != NULL;
        r = parse_setting(rule, &table[i], entry, problem);
    }
    if (r < 0 || rule->values.n == 0) /* an empty file masks, as in systemd */
        return r;

    if (!rule->unit)
        return problem_set(problem, -EINVAL, "%s:%u: " UNIT_KEY ": it is missing; name a unit, or several",
                           path, rule->values.entries[0].line);
    if (!sets_any)
        return problem_set(problem, -EINVAL, "%s:%u: " UNIT_KEY ": the rule has neither a state nor a limit",
                           path, rule->unit->line);
    return 0;
}

static int add_rule(AppRules *rules, const char *path, AppRuleCheck check, void *userdata, Problem *problem) {
    _cleanup_(rule_done) AppRule rule = { 0 };

    int r = load_rule(&rule, path, problem);
    if (r >= 0 && rule.unit && check)
        r = check(&rule, userdata, problem);
    if (r < 0 || !rule.unit)
        return r;

    AppRule *slot = ARRAY_APPEND(rules->rules, rules->n);
    if (!slot)
        return problem_set(problem, -ENOMEM, "%s: %m", path);
    *slot = rule;
    rule = (AppRule){ 0 };
    return 0;
}

int app_rules_load(AppRules *rules, AppRuleCheck check, void *userdata, Problem *problem) {
    _cleanup_(conf_files_done) ConfFiles files = { 0 };
    int first = conf_files_add(&files, conf_roots(), "apps.d/*.conf", problem);

    FOREACH_ARRAY(path, files.paths, files.n) {
        int r = add_rule(rules, *path, check, userdata, problem);
        first = first ?: r;
    }
    return first;
}

void app_rules_done(AppRules *rules) {
    FOREACH_ARRAY(rule, rules->rules, rules->n)
        rule_done(rule);
    free(rules->rules);
    *rules = (AppRules){ 0 };
}

bool app_rule_matches(const AppRule *rule, const char *unit) {
    return text_matches_any(rule->patterns, " ", unit);
}

AppSettings app_rules_get(const AppRules *rules, const char *unit) {
    AppSettings settings = default_settings();

    FOREACH_ARRAY(rule, rules->rules, rules->n)
        FOREACH_ARRAY(setting, table, app_rule_matches(rule, unit) ? ELEMENTSOF(table) : 0)
            if (keyvalues_find(&rule->values, setting->key))
                memcpy((char *) &settings + setting->offset, (const char *) &rule->settings + setting->offset,
                       is_kept_as_entry(setting)    ? sizeof(void *)
                       : setting->type == TYPE_BOOL ? sizeof(bool)
                                                    : sizeof(int64_t));
    return settings;
}

static int print_setting(const char *key, const char *value, void *out) {
    char clean[PATH_MAX];

    text_sanitize(clean, sizeof clean, value);
    return fprintf(out, "%s=%s\n", key, clean);
}

void app_rules_print(const AppRules *rules, FILE *out) {
    FOREACH_ARRAY(rule, rules->rules, rules->n) {
        fputc('\n', out);
        print_setting("rule", rule->unit->file, out);
        fprintf(out, UNIT_KEY "=%s\n", rule->patterns);

        FOREACH_ARRAY(setting, table, ELEMENTSOF(table)) {
            const KeyValue *entry = keyvalues_find(&rule->values, setting->key);

            if (entry && is_kept_as_entry(setting))
                print_setting(setting->key, entry->value, out);
            else if (entry)
                (void) setting_table_foreach(setting, 1, &rule->settings, print_setting, out);
        }
    }
}
