#include "policy/settings.h"

#include <ctype.h>
#include <stdio.h>

#include "base/constants.h"
#include "base/log.h"
#include "config/common-settings.h"
#include "config/conf-files.h"
#include "config/setting-table.h"

#define LIMITS_FILE "memory-limiter-config.xml"
#define SEPARATORS " \t,"
#define UNIT_PUNCTUATION ":-_.@\\"
#define GLOB_PUNCTUATION "*?[]!^"

#define FIELD(name) #name, offsetof(LimiterSettings, name)

static const Setting table[] = {
    { FIELD(min_uid), TYPE_INT, .max = UINT32_MAX - 1 },
    { FIELD(dry_run), TYPE_BOOL },
    /* Android's: long enough for an app to save its state, and for a person to switch straight back. */
    { FIELD(freeze_delay_ms), TYPE_INT, 10000, .max = INT32_MAX },
    { FIELD(freeze_exempt), TYPE_TEXT },
    /* As long as Android waits between finding an app over its limits and killing it. */
    { FIELD(stuck_kill_secs), TYPE_INT, 30, .max = INT32_MAX },
    { FIELD(on_breach), TYPE_PROGRAM, .max = PATH_MAX },
    { FIELD(on_breach_timeout_secs), TYPE_INT, HOOK_TIMEOUT_DEFAULT_SECS, .min = 1,
      .max = HOOK_TIMEOUT_MAX_SECS },
    { FIELD(on_first_breach), TYPE_PROGRAM, .max = PATH_MAX },
    { FIELD(on_first_breach_timeout_secs), TYPE_INT, 120, .min = 1, .max = HOOK_TIMEOUT_MAX_SECS },
    { FIELD(on_first_breach_interval_secs), TYPE_INT, 600, .min = 1, .max = INT32_MAX },
    { FIELD(procstats_interval_secs), TYPE_INT, 300, .max = INT32_MAX },
    /* Android's, which a phone's flash takes for longer than the phone lasts. */
    { FIELD(writeback_daily_mib), TYPE_INT, 1024, .max = INT32_MAX },
    { FIELD(zram_idle_secs), TYPE_INT, 300, .min = 1, .max = INT32_MAX },
};

/* A pattern that can match no unit would leave an app frozen that its owner believes exempt. */
static int check_patterns(const KeyValue *entry, Problem *problem) {
    for (const char *p = entry ? entry->value : ""; *p; p++)
        if (!isalnum((unsigned char) *p) && !strchr(SEPARATORS UNIT_PUNCTUATION GLOB_PUNCTUATION, *p))
            return problem_set(problem, -EINVAL,
                               "%s:%u: %s: '%.40s' begins with a character that no unit's name has",
                               entry->file, entry->line, entry->key, p);
    return 0;
}

static int load_keys(LimiterSettings *settings, const char *override, Problem *problem) {
    _cleanup_(keyvalues_done) KeyValues values = { 0 };
    CommonSettings common;

    int shared = common_settings_load(&common, problem);
    FOREACH_ARRAY(setting, table, ELEMENTSOF(table))
        setting_reset(setting, settings, false);
    settings->min_uid = common.min_uid;
    settings->dry_run = common.dry_run;

    int loaded = keyvalues_load(&values, "memlimiterd.conf", override, problem);
    int parsed = setting_table_parse(table, ELEMENTSOF(table), settings, &values, problem);
    int checked = check_patterns(keyvalues_find(&values, "freeze_exempt"), problem);
    if (checked < 0)
        free(TAKE_PTR(settings->freeze_exempt));
    return shared ?: loaded ?: parsed ?: checked;
}

static int check_rule(const AppRule *rule, void *userdata, Problem *problem) {
    const KeyValue *entry = rule->settings.state;
    char why[STATE_EXPLANATION_MAX];

    if (!entry || state_find(entry->value))
        return 0;
    return problem_set(problem, -EINVAL, "%s:%u: %s: %s", entry->file, entry->line, entry->key,
                       state_explain_unknown(entry->value, why));
}

/* A mask leaves our default. */
static const char *find_limits_file(char buffer[static PATH_MAX]) {
    if (conf_file_find(LIMITS_FILE, "/vendor/etc/" LIMITS_FILE, buffer) == CONF_FILE_FOUND)
        return buffer;
    return file_is_present(PKGDATADIR "/" LIMITS_FILE) ? PKGDATADIR "/" LIMITS_FILE : NULL;
}

static int load_limits(LimiterSettings *settings, const char *path, uint64_t mem_total, Problem *problem) {
    Problem *why = &settings->why_disabled;
    _cleanup_free_ char *text = NULL;

    if (!path) {
        settings_disable(settings, "there is no " LIMITS_FILE);
        return 0;
    }
    string_copy(settings->limits_file, sizeof settings->limits_file, path);

    int r = text_load(path, &text, why);
    if (r >= 0)
        r = limit_set_choose(path, text, mem_total, &settings->limits, why);
    if (r < 0)
        return problem_set(problem, r, "%s", why->text);

    settings->enabled = r > 0;
    if (!settings->enabled)
        problem_set(why, -ENOENT, "%s has no limitSet for %" PRIu64 " MiB of RAM", path, mem_total / MIB);
    else if (settings->limits.mem_visible == 0 || settings->limits.mem_not_visible == 0)
        log_warning("%s: %s: 0 does not mean no limit: no app can run in it", path,
                    settings->limits.mem_visible == 0 ? "memVisible" : "memNotVisible");
    return 0;
}

static bool looks_like_xml(const char *path) {
    _cleanup_free_ char *text = NULL;

    return endswith(path, ".xml") ||
           (text_load(path, &text, &(Problem){ 0 }) >= 0 && text[strspn(text, " \t\n")] == '<');
}

int settings_load(LimiterSettings *ret, const char *override, uint64_t mem_total, Problem *problem) {
    bool is_xml = override && looks_like_xml(override);
    char path[PATH_MAX];

    *ret = (LimiterSettings){ 0 };
    int r = load_keys(ret, is_xml ? NULL : override, problem);
    int q = load_limits(ret, is_xml ? override : find_limits_file(path), mem_total, problem);
    int a = app_rules_load(&ret->rules, check_rule, NULL, problem);
    return r ?: q ?: a;
}

void settings_done(LimiterSettings *settings) {
    app_rules_done(&settings->rules);
    free(TAKE_PTR(settings->freeze_exempt));
}

void settings_disable(LimiterSettings *settings, const char *why) {
    settings->enabled = false;
    problem_set(&settings->why_disabled, -EOPNOTSUPP, "%s", why);
}

void settings_print(const LimiterSettings *s) {
    (void) setting_table_foreach(table, ELEMENTSOF(table), s, setting_print, NULL);
    if (s->enabled)
        printf("# The limit set for this machine, in MiB\nminimumRequiredMemTotal=%" PRIu64
               "\nmemVisible=%" PRIu64 "\nmemNotVisible=%" PRIu64 "\nswapVisible=%" PRIu64
               "\nswapNotVisible=%" PRIu64 "\n",
               s->limits.min_total / MIB, s->limits.mem_visible / MIB, s->limits.mem_not_visible / MIB,
               s->limits.swap_visible / MIB, s->limits.swap_not_visible / MIB);
    else
        printf("# The limiter is disabled: %s\n", s->why_disabled.text);
    app_rules_print(&s->rules, stdout);
}

const State *settings_state_of_unit(const LimiterSettings *settings, const char *unit) {
    const KeyValue *state = app_rules_get(&settings->rules, unit).state;

    return state ? state_find(state->value) : NULL;
}

bool settings_exempt_from_freezing(const LimiterSettings *settings, const char *unit) {
    const char *patterns = settings->freeze_exempt ?: "", *dot = strrchr(unit, '.');
    char stem[NAME_MAX + 1];

    string_copy(stem, dot ? MIN(sizeof stem, (size_t) (dot - unit) + 1) : sizeof stem, unit);
    return text_matches_any(patterns, SEPARATORS, unit) || text_matches_any(patterns, SEPARATORS, stem);
}
