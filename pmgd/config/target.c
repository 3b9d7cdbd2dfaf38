#include "config/target.h"

#define SEPARATORS " \t,"

void target_done(Target *target) {
    FOREACH_ARRAY(profile, target->profiles, target->n_profiles)
        free(*profile);
    free(target->profiles);
    free(target->command);
    free(target->on_breach);
    plan_unref(target->plan);
}

Target *target_free(Target *target) {
    if (target)
        target_done(target);
    free(target);
    return NULL;
}

static int add_profiles(Target *target, const KeyValue *entry, const Profiles *profiles) {
    _cleanup_free_ char *names = strdup(entry->value);
    char *rest = NULL;

    if (!names)
        return -ENOMEM;

    for (char *name = strtok_r(names, SEPARATORS, &rest); name; name = strtok_r(NULL, SEPARATORS, &rest)) {
        Problem cause = { 0 };

        if (plan_add_profile(target->plan, profiles, name, !target->problem.text[0], &cause) < 0)
            problem_set(&target->problem, -EINVAL, "%s:%u: %s: %s", entry->file, entry->line, entry->key,
                        cause.text);
    }
    return 0;
}

int target_new(const char *unit, const AppSettings *s, const Profiles *profiles, Target **ret) {
    _cleanup_(target_freep) Target *target = malloc(sizeof(Target));

    if (!target)
        return -ENOMEM;
    *target = (Target){
        .command = strdup(unit),
        .anon_limit =
            s->anon_limit_in_mb == SETTING_UNSET ? UINT64_MAX : (uint64_t) s->anon_limit_in_mb * MIB,
        .count_swap = s->anon_includes_swap,
        .grace = (usec_t) s->reclaim_wait_time_secs * USEC_PER_SEC,
        .max_kills = (unsigned) s->max_kills_per_boot,
        .on_breach = s->on_breach ? strdup(s->on_breach->value) : NULL,
        .on_breach_timeout = (usec_t) s->on_breach_timeout_secs * USEC_PER_SEC,
        .plan = plan_new(),
    };
    if (!target->command || !target->plan || (s->on_breach && !target->on_breach))
        return -ENOMEM;

    int r = s->additional_task_profiles ? add_profiles(target, s->additional_task_profiles, profiles) : 0;
    if (r >= 0 && s->memory_high_in_mb != SETTING_UNSET)
        r = plan_set_memory_high(target->plan, (uint64_t) s->memory_high_in_mb * MIB);
    if (r >= 0)
        *ret = TAKE_PTR(target);
    return r;
}

int target_check_rule(const AppRule *rule, void *profiles, Problem *problem) {
    _cleanup_(target_freep) Target *target = NULL;

    int r = target_new(rule->patterns, &rule->settings, profiles, &target);
    if (r < 0)
        return problem_set(problem, r, "%s: %m", rule->unit->file);
    return target->problem.text[0] ? problem_set(problem, -EINVAL, "%s", target->problem.text) : 0;
}
