#include "policy/rules/cgroup-rules.h"

#include "policy/choice/blame.h"
#include "policy/choice/choice.h"
#include "policy/choice/ranking.h"

/* Nothing tells how much of a cgroup is idle, so reclaim gets its time first, as for the whole device. */
static bool harm(CgroupRuleState *state, const Situation *s, const Apps *apps, const Harm *harm, Verdict *v) {
    usec_t now = s->usage->time;

    state->hurt_since = harm->hurt ? state->hurt_since ?: now : 0;
    if (!harm->hurt || harm->recovers ||
        now - state->hurt_since <
            (app_is_growing(apps, blame_find(apps)) ? s->params->patience : s->params->lasting))
        return false;

    v->rule = RULE_HARM;
    v->reason = KILL_WORKING_SET;
    return verdict_explain(v, "process %d keeps stalling at the memory limit of %s", harm->hurt->pid,
                           s->usage->short_cgroups[apps->within].name);
}

/* As systemd-oomd judges it. */
static bool over_pressure_limit(CgroupRuleState *state, const Situation *s, const ShortCgroup *c,
                                Verdict *v) {
    uint32_t limit = c->pressure_limit ?: (uint32_t) s->settings->cgroup_pressure_limit_percent;
    usec_t now = s->usage->time,
           duration = c->duration ?: (usec_t) s->settings->cgroup_pressure_secs * USEC_PER_SEC;

    state->over_since = c->pressure > limit ? state->over_since ?: now : 0;
    if (state->over_since == 0 || now - state->over_since < duration)
        return false;

    v->rule = RULE_CGROUP_PRESSURE;
    v->reason = KILL_MEMORY_HIGH;
    return verdict_explain(v,
                           "the memory pressure of %s (%u%%) has been over its limit (%u%%) for %" PRIu64 "s",
                           c->name, c->pressure / 100, limit / 100, (now - state->over_since) / USEC_PER_SEC);
}

Verdict cgroup_rules_decide(CgroupRuleState states[static SHORT_CGROUPS_MAX], const Situation *s, bool fresh,
                            const PastKills *past, Apps *apps, const ProcessUsage **ret_hurt) {
    usec_t now = s->usage->time;

    for (int32_t i = 0; i < SHORT_CGROUPS_MAX; i++) {
        const ShortCgroup *c = &s->usage->short_cgroups[i];
        bool limited = c->id != 0 && now - c->limited_at <= s->params->lasting;
        CgroupRuleState *state = &states[i];

        if (now <= state->judged_at && !fresh)
            continue;
        if (!limited || state->id != c->id || saturating_sub(now, state->judged_at) > s->params->cooldown / 2)
            *state = (CgroupRuleState){ c->id };
        state->judged_at = now;
        if (!limited)
            continue;

        ranking_run(apps, s->usage, i, s->params, s->settings, past);

        const Harm found = harm_find(apps, s->params, s->settings);
        Verdict by_harm = { .cgroup = c->id }, by_limit = by_harm;
        bool hurts = harm(state, s, apps, &found, &by_harm),
             is_over = over_pressure_limit(state, s, c, &by_limit);
        const Verdict *verdict = is_over ? &by_limit : &by_harm;

        *ret_hurt = is_over ? NULL : found.hurt;
        if ((hurts || is_over) && choice_make(apps, s->params, s->settings, past, verdict).victim)
            return *verdict;
    }
    return VERDICT_NONE;
}
