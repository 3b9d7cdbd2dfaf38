#include "replay/rederive.h"

#include "policy/usage/working-set.h"

static void fade_again(UsageTable *t, const UsageTable *before, usec_t budget) {
    t->stall_budget = budget;
    FOREACH_LIVE(p, t) {
        const ProcessUsage *old = usage_table_find(before, p->pid);
        usec_t elapsed = saturating_sub(t->time, before->time);

        if (old && old->start_time == p->start_time)
            working_set_add_stall(p, old, MIN(saturating_sub(p->stalled_ever, old->stalled_ever), elapsed),
                                  elapsed, t, &params_default);
        else
            working_set_add_stall(p, p, 0, 0, t, &params_default);
    }
}

/* A recording has no command lines, so what they gave stands while any pattern asks for them. */
static void match_again(UsageTable *t, const Patterns *recorded, const Patterns *other) {
    Preference most_by_command_line = preference_by(other, PATTERN_COMMAND_LINE, NULL);

    FOREACH_ARRAY(c, t->cgroups, t->n_cgroups) {
        Preference by_name = preference_of_unit_name(other, c->unit);
        bool is_units_own = c->preference != preference_of_unit_name(recorded, c->unit);

        c->preference = is_units_own ? MAX(c->preference, by_name) : by_name;
    }
    FOREACH_LIVE(p, t) {
        p->preference = preference_of_name(other, p->name, p->uid);
        p->by_command_line = MIN(p->by_command_line, most_by_command_line);
    }
}

void rederive_table(UsageTable *t, const UsageTable *before, const Settings *recorded,
                    const Settings *other) {
    const Patterns *a = &recorded->patterns, *b = &other->patterns;

    if (other->stall_budget_ms != recorded->stall_budget_ms)
        fade_again(t, before, (usec_t) other->stall_budget_ms * USEC_PER_MSEC);
    if (!streq(a->prefer, b->prefer) || !streq(a->avoid, b->avoid) || !streq(a->ignore, b->ignore))
        match_again(t, a, b);
}
