/* The rules of apps.d, one to a file: a state for memlimiterd, and a ceiling for pmgd. Both daemons read all
 * keys, and each checks the names that only it knows: those of states, or of task profiles.
 *
 * A rule is never for a user's units, whose names are the user's to choose. */
#pragma once

#include "config/keyvalue.h"
#include "config/setting-table.h"

/* Its pointers are into the rules. */
typedef struct AppSettings {
    const KeyValue *state, *additional_task_profiles; /* NULL if not set */
    int64_t anon_limit_in_mb, memory_high_in_mb;      /* or SETTING_UNSET */
    bool anon_includes_swap;
    int64_t reclaim_wait_time_secs, max_kills_per_boot;
    const KeyValue *on_breach;
    int64_t on_breach_timeout_secs;
} AppSettings;

typedef struct AppRule {
    KeyValues values;
    const KeyValue *unit; /* its first */
    char *patterns;       /* complete, with blanks between them */
    AppSettings settings; /* of this rule alone */
} AppRule;

/* Starts zeroed. */
typedef struct AppRules {
    AppRule *rules; /* by the name of their file */
    size_t n;
} AppRules;

/* A daemon's own check of a rule. */
typedef int (*AppRuleCheck)(const AppRule *rule, void *userdata, Problem *problem);

/* A bad file is left out whole. The others are loaded, and the first error is returned at the end. check may
 * be NULL. */
int app_rules_load(AppRules *rules, AppRuleCheck check, void *userdata, Problem *problem);
void app_rules_done(AppRules *rules);

bool app_rule_matches(const AppRule *rule, const char *unit);
/* What all rules say of a unit. Of two that set a key, the later one counts. */
AppSettings app_rules_get(const AppRules *rules, const char *unit);

/* Prints the rules as they were understood, each after an empty line. */
void app_rules_print(const AppRules *rules, FILE *out);

static inline bool app_settings_have_ceiling(const AppSettings *s) {
    return s->anon_limit_in_mb != SETTING_UNSET || s->memory_high_in_mb != SETTING_UNSET ||
           s->additional_task_profiles;
}
