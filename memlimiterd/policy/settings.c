#include "policy/settings.h"

#include <ctype.h>
#include <fnmatch.h>
#include <stdio.h>

#include "base/constants.h"
#include "base/keyvalue.h"
#include "base/log.h"
#include "daemon/breach-hook.h"

#define SETTINGS_FILE MEMWARDEN_CONFIG_DIR "/memlimiterd.conf"
#define LIMITS_FILE "memory-limiter-config.xml"
#define SEPARATORS " \t,"
#define UNIT_PUNCTUATION ":-_.@\\"
#define GLOB_PUNCTUATION "*?[]!^"

/* Android's: long enough for an app to save its state, and for a person to switch straight back. */
#define DEFAULT_FREEZE_DELAY (10 * USEC_PER_SEC)
/* As long as Android waits between finding an app over its limits and killing it. */
#define DEFAULT_STUCK_KILL_AFTER (30 * USEC_PER_SEC)

typedef struct Key {
    const char *name;
    int (*parse)(Settings *settings, const KeyValue *entry, Problem *problem);
} Key;

static int parse_time(const KeyValue *entry, usec_t unit, usec_t *ret, Problem *problem) {
    int64_t value;

    int r = keyvalue_get_int(entry, 0, INT32_MAX, &value, problem);
    if (r >= 0)
        *ret = (usec_t) value * unit;
    return r;
}

static int parse_min_uid(Settings *settings, const KeyValue *entry, Problem *problem) {
    int64_t value;

    int r = keyvalue_get_int(entry, 0, UINT32_MAX - 1, &value, problem);
    if (r >= 0)
        settings->min_uid = (uid_t) value;
    return r;
}

static int parse_freeze_delay(Settings *settings, const KeyValue *entry, Problem *problem) {
    return parse_time(entry, USEC_PER_MSEC, &settings->freeze_delay, problem);
}

static int parse_stuck_kill(Settings *settings, const KeyValue *entry, Problem *problem) {
    return parse_time(entry, USEC_PER_SEC, &settings->stuck_kill_after, problem);
}

static int parse_freeze_exempt(Settings *settings, const KeyValue *entry, Problem *problem) {
    /* A pattern that can match no unit would leave an app frozen that its owner believes exempt. */
    for (const char *p = entry->value; *p; p++)
        if (!isalnum((unsigned char) *p) && !strchr(SEPARATORS UNIT_PUNCTUATION GLOB_PUNCTUATION, *p))
            return problem_set(problem, -EINVAL,
                               "%s:%u: %s: '%.40s' begins with a character that no unit's name has",
                               entry->file, entry->line, entry->key, p);

    settings->freeze_exempt = strdup(entry->value);
    return settings->freeze_exempt ? 0 : problem_set(problem, -ENOMEM, "%s: %m", entry->file);
}

static int parse_on_breach(Settings *settings, const KeyValue *entry, Problem *problem) {
    if (entry->value[0] != '/')
        return problem_set(problem, -EINVAL, "%s:%u: %s: '%s' is not the absolute path of a program",
                           entry->file, entry->line, entry->key, entry->value);
    if (access(entry->value, X_OK) < 0) /* its file system may not be mounted yet */
        log_warning_errno(negative_errno(), "%s:%u: %s: cannot run '%s' now: %m", entry->file, entry->line,
                          entry->key, entry->value);

    settings->on_breach = strdup(entry->value);
    return settings->on_breach ? 0 : problem_set(problem, -ENOMEM, "%s: %m", entry->file);
}

static int parse_on_breach_timeout(Settings *settings, const KeyValue *entry, Problem *problem) {
    int64_t value;

    int r = keyvalue_get_int(entry, 1, HOOK_TIMEOUT_MAX_SECS, &value, problem);
    if (r >= 0)
        settings->on_breach_timeout = (usec_t) value * USEC_PER_SEC;
    return r;
}

static const Key keys[] = {
    { "min_uid", parse_min_uid },
    { "freeze_delay_ms", parse_freeze_delay },
    { "freeze_exempt", parse_freeze_exempt },
    { "stuck_kill_secs", parse_stuck_kill },
    { "on_breach", parse_on_breach },
    { "on_breach_timeout_secs", parse_on_breach_timeout },
};

static void warn_if_unknown(const KeyValue *entry) {
    const char *nearest = keys[0].name;

    for (size_t i = 0; i < ELEMENTSOF(keys); i++) {
        if (strcaseeq(entry->key, keys[i].name))
            return;
        if (text_distance(entry->key, keys[i].name) < text_distance(entry->key, nearest))
            nearest = keys[i].name;
    }
    log_warning("%s:%u: %s: unknown setting, ignored; the nearest is %s", entry->file, entry->line,
                entry->key, nearest);
}

static int load_keys(Settings *settings, const char *override, Problem *problem) {
    _cleanup_(keyvalues_done) KeyValues values = { 0 };

    int first = keyvalues_load(&values, SETTINGS_FILE, override, problem);
    for (size_t i = 0; i < values.n; i++)
        warn_if_unknown(&values.entries[i]);

    for (size_t i = 0; i < ELEMENTSOF(keys); i++) {
        const KeyValue *entry = keyvalues_find(&values, keys[i].name);
        int r = entry ? keys[i].parse(settings, entry, problem) : 0;
        if (first >= 0)
            first = r;
    }
    return first;
}

static const char *find_limits_file(void) {
    static const char *const places[] = {
        MEMWARDEN_CONFIG_DIR "/" LIMITS_FILE,
        "/vendor/etc/" LIMITS_FILE,
        PKGDATADIR "/" LIMITS_FILE,
    };

    for (size_t i = 0; i < ELEMENTSOF(places); i++)
        if (access(places[i], F_OK) == 0 || (errno != ENOENT && errno != ENOTDIR))
            return places[i];
    return NULL;
}

static int load_limits(Settings *settings, const char *path, uint64_t mem_total, Problem *problem) {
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

int settings_load(Settings *ret, const char *override, uint64_t mem_total, Problem *problem) {
    bool is_xml = override && looks_like_xml(override);

    *ret = (Settings){
        .min_uid = DEFAULT_MIN_UID,
        .freeze_delay = DEFAULT_FREEZE_DELAY,
        .stuck_kill_after = DEFAULT_STUCK_KILL_AFTER,
        .on_breach_timeout = HOOK_TIMEOUT_DEFAULT_SECS * USEC_PER_SEC,
    };
    int r = load_keys(ret, is_xml ? NULL : override, problem);
    int q = load_limits(ret, is_xml ? override : find_limits_file(), mem_total, problem);
    return r < 0 ? r : q;
}

void settings_done(Settings *settings) {
    free(TAKE_PTR(settings->freeze_exempt));
    free(TAKE_PTR(settings->on_breach));
}

void settings_disable(Settings *settings, const char *why) {
    settings->enabled = false;
    problem_set(&settings->why_disabled, -EOPNOTSUPP, "%s", why);
}

void settings_print(const Settings *s) {
    printf("min_uid=%u\nfreeze_delay_ms=%" PRIu64 "\nfreeze_exempt=%s\nstuck_kill_secs=%" PRIu64 "\n",
           s->min_uid, s->freeze_delay / USEC_PER_MSEC, s->freeze_exempt ?: "",
           s->stuck_kill_after / USEC_PER_SEC);
    printf("on_breach=%s\non_breach_timeout_secs=%" PRIu64 "\n", s->on_breach ?: "",
           s->on_breach_timeout / USEC_PER_SEC);
    if (!s->enabled) {
        printf("# The limiter is disabled: %s\n", s->why_disabled.text);
        return;
    }
    printf("# The limit set for this machine, in MiB\nminimumRequiredMemTotal=%" PRIu64
           "\nmemVisible=%" PRIu64 "\nmemNotVisible=%" PRIu64 "\nswapVisible=%" PRIu64
           "\nswapNotVisible=%" PRIu64 "\n",
           s->limits.min_total / MIB, s->limits.mem_visible / MIB, s->limits.mem_not_visible / MIB,
           s->limits.swap_visible / MIB, s->limits.swap_not_visible / MIB);
}

bool settings_exempt_from_freezing(const Settings *settings, const char *unit) {
    const char *p = settings->freeze_exempt ?: "", *dot = strrchr(unit, '.');
    char pattern[NAME_MAX + 1], stem[NAME_MAX + 1];

    string_copy(stem, dot ? MIN(sizeof stem, (size_t) (dot - unit) + 1) : sizeof stem, unit);
    for (p += strspn(p, SEPARATORS); *p; p += strspn(p, SEPARATORS)) {
        size_t n = strcspn(p, SEPARATORS);

        string_copy(pattern, MIN(sizeof pattern, n + 1), p);
        /* Backslashes are part of unit names. */
        if (fnmatch(pattern, unit, FNM_NOESCAPE) == 0 || fnmatch(pattern, stem, FNM_NOESCAPE) == 0)
            return true;
        p += n;
    }
    return false;
}
