/* The rules of apps.d: a misspelt unit is no error in the file, and leaves that unit without its limits. */
#include "base/log.h"
#include "bus/client.h"
#include "bus/systemd.h"
#include "config/app-rules.h"
#include "doctor/checkup.h"

static void check_installed(Checkup *c, const AppRule *rule, const Service *service, const char *what) {
    if (service_is_left_out(service))
        checkup_add(c, "rules", SEVERITY_ADVICE, "Install that daemon, or take this out of the rule.",
                    "%s: %s has no effect, since %s is not installed.", rule->unit->file, what,
                    service->daemon);
}

static void check_rule(Checkup *c, const AppRule *rule) {
    char pattern[NAME_MAX + 1];

    if (rule->settings.state)
        check_installed(c, rule, &service_limiter, "The state");
    if (app_settings_have_ceiling(&rule->settings))
        check_installed(c, rule, &service_pmgd, "The ceiling");
    for (const char *p = rule->patterns; *p; p += strspn(p, " ")) {
        size_t n = strcspn(p, " ");

        string_copy(pattern, MIN(sizeof pattern, n + 1), p);
        p += n;
        if (unit_pattern_matches_any(c->cli->bus, pattern) == 0)
            checkup_add(
                c, "rules", SEVERITY_ADVICE,
                "Correct the name, unless the unit is made at run time. A rule takes the real name of a "
                "system unit, and no alias.",
                "%s:%u: %s matches no unit.", rule->unit->file, rule->unit->line, pattern);
    }
}

void checkup_rules(Checkup *c) {
    _cleanup_(app_rules_done) AppRules rules = { 0 };
    size_t before = c->findings.n;
    int level = log_get_level();

    /* The daemons' own checks report what is wrong with a file. */
    log_set_level(LOG_ERR);
    (void) app_rules_load(&rules, NULL, NULL, &(Problem){ 0 });
    log_set_level(level);
    if (rules.n == 0 || !c->cli->bus)
        return;

    FOREACH_ARRAY(rule, rules.rules, rules.n)
        check_rule(c, rule);
    if (c->findings.n == before)
        checkup_add(c, "rules", SEVERITY_OK, NULL, "Each rule in apps.d matches a unit.");
}
