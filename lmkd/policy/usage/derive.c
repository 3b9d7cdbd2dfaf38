#include "policy/usage/derive.h"

#include "policy/usage/weight.h"
#include "policy/usage/working-set.h"

/* Only a new peak counts as memory taken, or a garbage collector's ups and downs would wipe out all debts. */
static uint64_t take_peak(UsageTable *t, const UsageTable *before, const Params *params) {
    t->used_peak = CLAMP(before->used_peak, t->used, t->used + t->total / params->horizon_share);
    return saturating_sub(t->used, before->used_peak);
}

/* One that takes longer to exit is stuck in the kernel, and its memory cannot be counted on. */
static uint64_t sum_exiting(const UsageTable *t, const Params *params) {
    uint64_t sum = 0;

    FOREACH_ARRAY(p, t->processes, t->n_processes)
        if (p->exiting && t->time - p->busy_at < params->patience)
            sum += p->weight;
    return sum;
}

static usec_t find_departure(const UsageTable *t, const UsageTable *before) {
    FOREACH_LIVE(old, before) {
        if (old->weight < t->margins.relief)
            continue;

        const ProcessUsage *p = usage_table_find(t, old->pid);
        if (!p || p->cgroup == NO_INDEX)
            return t->time;
    }
    return before->departed_at;
}

void usage_table_derive(UsageTable *t, const UsageTable *before, const Params *params) {
    const Interval interval = { before->time, t->time, take_peak(t, before, params), t->total };

    t->totals = (UsageTotals){ .exiting = sum_exiting(t, params) };
    t->departed_at = find_departure(t, before);
    weight_derive(t, before);

    FOREACH_LIVE(p, t) {
        const ProcessUsage *old = process_usage_before(p, before);
        Interval own = interval;

        p->first_seen = p->before != NO_INDEX ? old->first_seen : before->time != 0 ? t->time : 0;
        /* Had a new process grown much earlier, memory would have moved, and there would be a later table. */
        if (p->before == NO_INDEX && before->time != 0)
            own.from = MAX(before->time, saturating_sub(t->time, params->look_max));
        growth_advance(&p->growth, &old->growth, params, &own, working_set_derive(p, t, before, params));
    }

    FOREACH_ARRAY(c, t->cgroups, t->n_cgroups) {
        const CgroupUsage *was = cgroup_usage_before(c, before);

        growth_advance(&c->growth, &was->growth, params, &interval,
                       MIN(saturating_sub(c->memory_stall, was->memory_stall), t->time - before->time));
        t->totals.unswappable += c->unswappable;
    }
    working_set_sum(t, params);
}
