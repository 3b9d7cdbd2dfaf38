#include "import/oomd.h"
#include "base/parse.h"

#include <ctype.h>

/* Such as "1min 30s", in seconds and rounded up. */
static int parse_timespan(const char *text, uint64_t *ret) {
    static const struct {
        const char *names;
        double seconds;
    } units[] = { { "us usec", 1e-6 },           { "ms msec", 1e-3 },
                  { "s sec second seconds", 1 }, { "m min minute minutes", 60 },
                  { "h hr hour hours", 3600 },   { "d day days", 86400 } };
    double sum = 0;

    for (char *p = (char *) text, name[16]; *(p += strspn(p, " \t"));) {
        if (!isdigit((unsigned char) *p))
            return -EINVAL;

        double value = strtod(p, &p), seconds = 0;
        p += strspn(p, " \t");
        size_t n = strspn(p, "abcdefghijklmnopqrstuvwxyz");
        string_copy(name, MIN(sizeof name, n + 1), p);
        p += n;

        FOREACH_ARRAY(unit, units, ELEMENTSOF(units))
            if (text_matches_any(unit->names, " ", n > 0 ? name : "s"))
                seconds = unit->seconds;
        sum += value * seconds;
        if (seconds == 0 || sum > INT32_MAX - 1)
            return -EINVAL;
    }
    *ret = (uint64_t) (sum + 0.999);
    return 0;
}

/* A percentage, permille or permyriad, in hundredths of a percent. */
static int parse_fraction(const char *text, unsigned *ret) {
    char *unit;
    double value = strtod(text, &unit);

    value *= streq(unit, "%") ? 100 : streq(unit, "‰") ? 10 : 1;

    if (!isdigit((unsigned char) text[0]) || !(streq(unit, "%") || streq(unit, "‰") || streq(unit, "‱")) ||
        value > 10000)
        return -EINVAL;
    *ret = (unsigned) (value + 0.001);
    return 0;
}

static char *strip(char *text) {
    text += strspn(text, " \t");
    for (size_t n = strlen(text); n > 0 && isblank((unsigned char) text[n - 1]);)
        text[--n] = 0;
    return text;
}

/* Returns NULL, or what the value is not. */
static const char *translate(const char *key, const char *value, LmkdConf *conf) {
    char origin[512], percent[24];
    unsigned fraction;
    uint64_t seconds;

    snprintf(origin, sizeof origin, "%s=%s", key, value);
    if (streq(key, "DefaultMemoryPressureDurationSec")) {
        if (parse_timespan(value, &seconds) < 0)
            return "a time span";
        lmkd_conf_setting(conf, origin, "cgroup_pressure_secs", seconds > 0 ? DECIMAL(seconds) : "");
    } else if (streq(key, "PrekillHookTimeoutSec"))
        lmkd_conf_unmatched(
            conf, origin,
            "lmkd calls no Varlink hooks. ro.lmk.before_kill_hook names a program in their place.");
    else if (!streq(key, "SwapUsedLimit") && !streq(key, "DefaultMemoryPressureLimit"))
        lmkd_conf_unmatched(conf, origin, "it is not a setting of oomd.conf.");
    else if (parse_fraction(value, &fraction) < 0)
        return "a percentage";
    else if (streq(key, "SwapUsedLimit"))
        lmkd_conf_setting(conf, origin, "swap_free_low_percentage", DECIMAL((10000 - fraction + 50) / 100));
    else
        lmkd_conf_setting(conf, origin, "cgroup_pressure_limit_percent", format_percent(percent, fraction));
    return NULL;
}

int import_oomd(const char *name, const char *text, LmkdConf *conf, Problem *problem) {
    _cleanup_free_ char *copy = strdup(text);
    bool in_section = false, any = false;
    const char *expected;
    unsigned number = 1;

    if (!copy)
        return problem_set(problem, -ENOMEM, "%s: %m", name);

    for (char *rest = copy, *line; (line = strsep(&rest, "\n")); number++) {
        line = strip(line);
        if (line[0] == '[')
            in_section = streq(line, "[OOM]");
        if (strchr("#;[", line[0])) /* also an empty line */
            continue;

        char *value = strchr(line, '=');
        if (!value)
            return problem_set(problem, -EINVAL, "%s:%u: '%.40s' is not KEY=VALUE", name, number, line);
        *value = 0;
        value = strip(value + 1);
        if (!value[0])
            continue;

        any = true;
        if (!in_section)
            lmkd_conf_unmatched(conf, strip(line),
                                "it is outside the section [OOM], so systemd-oomd ignores it too.");
        else if ((expected = translate(strip(line), value, conf)))
            return problem_set(problem, -EINVAL, "%s:%u: %s: '%.40s' is not %s", name, number, line, value,
                               expected);
    }
    if (!any)
        lmkd_conf_comment(conf, "It sets no options.");
    return 0;
}
