#include "import/oomd.h"

#include <ctype.h>

static const struct {
    const char *key, *why;
} unmatched[] = {
    { "DefaultMemoryPressureLimit",
      "lmkd acts within a second of a stall, and only if the whole system is short of memory. To hold one "
      "unit to a limit, make it a target of pmgd." },
    { "DefaultMemoryPressureDurationSec",
      "lmkd does not wait for a stall to last. It looks for the app that causes it." },
    { "PrekillHookTimeoutSec",
      "lmkd calls no Varlink hooks. ro.lmk.before_kill_hook names a program in their place." },
};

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

static int translate(const char *key, const char *value, Output *output) {
    char origin[512];
    unsigned used;

    snprintf(origin, sizeof origin, "%s=%s", key, value);
    if (!streq(key, "SwapUsedLimit")) {
        const char *why = "it is not a setting of oomd.conf.";

        FOREACH_ARRAY(each, unmatched, ELEMENTSOF(unmatched))
            if (streq(each->key, key))
                why = each->why;
        output_unmatched(output, origin, why);
        return 0;
    }

    int r = parse_fraction(value, &used);
    if (r >= 0)
        output_setting(output, origin, "swap_free_low_percentage", DECIMAL((10000 - used + 50) / 100));
    return r;
}

int import_oomd(const char *name, const char *text, Output *output, Problem *problem) {
    _cleanup_free_ char *copy = strdup(text);
    bool in_section = false, any = false;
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
            output_unmatched(output, strip(line),
                             "it is outside the section [OOM], so systemd-oomd ignores it too.");
        else if (translate(strip(line), value, output) < 0)
            return problem_set(problem, -EINVAL, "%s:%u: %s: '%.40s' is not a percentage", name, number, line,
                               value);
    }
    if (!any)
        output_comment(output, "It sets no options.");
    return 0;
}
