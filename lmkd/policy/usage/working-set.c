#include "policy/usage/working-set.h"

#include "policy/base/fade.h"

bool working_set_applies(const ProcessUsage *p, const UsageTable *t, const Params *params) {
    if (!score_is_vital(p->score, process_usage_is_chosen(p, &t->cgroups[p->cgroup])))
        return false;

    /* An app that is known to be perceptible counts even while it waits for the user. */
    if (p->sequence != 0 || p->visibility == VISIBILITY_FOCUSED)
        return true;
    return p->visibility != VISIBILITY_HIDDEN && (p->blocked || t->time - p->busy_at <= params->scan_max);
}

bool working_set_is_stalling(const ProcessUsage *p, const Params *params) {
    return p->stalled > params->fault_time_max;
}

static uint64_t as_far_as_it_fitted(uint64_t size, const ProcessUsage *p, const UsageTable *t,
                                    const Params *params) {
    return working_set_is_stalling(p, params) && !process_usage_is_in_front(p)
               ? MIN(size, p->fitted + t->margins.one)
               : size;
}

uint64_t working_set_size(const ProcessUsage *p, const UsageTable *t, const Params *params) {
    return as_far_as_it_fitted(p->used_file + p->used_anon, p, t, params);
}

uint64_t working_set_to_protect(const ProcessUsage *p, const UsageTable *t, const Params *params) {
    if (!working_set_applies(p, t, params))
        return 0;
    if (process_usage_is_in_front(p))
        return MAX(p->used_file + p->used_anon, p->seen);
    return as_far_as_it_fitted(p->seen + p->read_set, p, t, params);
}

/* The cgroup's stall is the most that one member can have waited, and its faults and its state say whether it
 * did. The kernel counts a refault as a memory stall only if the page was on the active list, and never the
 * CPU time that it takes. So while pages are being read back, waiting for I/O counts too, and so does the
 * system time of a process with major faults. */
static usec_t time_lost(const ProcessUsage *p, const CgroupUsage *c, const CgroupUsage *was, uint64_t faults,
                        usec_t in_faults, const Params *params) {
    usec_t memory = saturating_sub(c->memory_stall, was->memory_stall);
    usec_t reading = c->refaults > was->refaults ? saturating_sub(c->io_stall, was->io_stall) + in_faults : 0;

    if (c->limit_events != was->limit_events)
        return 0;
    if (!c->has_pressure)
        return faults * (p->blocked ? params->fault_time_max : params->fault_time);
    return MAX(p->blocked || (p->ran && c->sums.n_ran == 1) ? memory : 0,
               MIN(MAX(memory, reading), faults * params->fault_time_max));
}

static void follow_use(ProcessUsage *p, const ProcessUsage *old, const UsageTable *t, const Params *params) {
    p->cold_file = MIN(p->cold_file, saturating_sub(p->file, p->hot_file));
    p->used_file = p->used_anon = 0;
    if (!working_set_applies(p, t, params))
        return;

    p->used_file = MAX(saturating_sub(p->file, p->cold_file), p->hot_file) + p->read_set;
    p->used_anon = p->measured ? p->hot_anon : process_usage_is_in_front(p) ? p->anon + p->shmem : 0;

    /* Pages that were taken from it are still its working set. */
    if (working_set_is_stalling(p, params)) {
        p->used_file = MAX(p->used_file, old->used_file);
        p->used_anon = MAX(p->used_anon, old->used_anon);
    }
}

void working_set_add_stall(ProcessUsage *p, const ProcessUsage *old, usec_t lost, usec_t elapsed,
                           const UsageTable *t, const Params *params) {
    usec_t memory = params->stall_memory_budgets * t->stall_budget, ran = elapsed - lost;

    p->stalled = MIN(ran < params->look_min ? old->stalled + lost
                                            : fade_to(old->stalled, share_of(memory, lost, ran), ran, memory),
                     memory);

    /* Once a large process has ended, a stall that goes on has to be explained anew. */
    p->over_budget_since = p->stalled < t->stall_budget || usage_table_saw_departure(t, params)
                               ? 0
                               : old->over_budget_since ?: t->time;
}

usec_t working_set_derive(ProcessUsage *p, const UsageTable *t, const UsageTable *before,
                          const Params *params) {
    const ProcessUsage *old = process_usage_before(p, before);
    const CgroupUsage *c = &t->cgroups[p->cgroup], *was = cgroup_usage_before(c, before);
    uint64_t faults = saturating_sub(p->major_faults, old->major_faults);
    usec_t in_faults = MIN(saturating_sub(p->system_time, old->system_time), faults * params->fault_time_max);
    usec_t elapsed = t->time - before->time;
    uint64_t refaults = p->before != NO_INDEX ? saturating_sub(c->refaults, was->refaults) : 0;

    p->seen = MIN(p->seen + (faults > 0 ? MAX(refaults, faults) * t->page_size : 0),
                  MAX(process_usage_footprint(p), old->fitted + t->margins.one));
    if (p->ran && p->read_set > 0)
        faults += refaults;

    /* The counters of a process that is new to us may be of any age. */
    usec_t lost = p->before != NO_INDEX ? MIN(time_lost(p, c, was, faults, in_faults, params), elapsed) : 0;
    working_set_add_stall(p, old, lost, elapsed, t, params);
    p->stalled_at = lost > elapsed / params->smooth_share ? t->time : old->stalled_at;
    p->stalled_ever = old->stalled_ever + lost;
    p->stalled_since_smooth = lost + (working_set_is_stalling(old, params) ? old->stalled_since_smooth : 0);

    /* A short interval can pass between two faults of a process that is thrashing. */
    bool smooth = p->before != NO_INDEX && elapsed >= params->scan_min / 2 && !p->blocked &&
                  MAX(lost, faults * params->fault_time) < elapsed / params->smooth_share;
    uint64_t footprint = process_usage_footprint(p);
    bool fits_more = smooth && footprint >= old->fitted + t->margins.one;
    p->fitted = fits_more ? footprint : old->fitted;
    p->fitted_at = fits_more ? before->time : p->before != NO_INDEX ? old->fitted_at : p->first_seen;

    follow_use(p, old, t, params);
    return lost;
}

void working_set_sum(UsageTable *t, const Params *params) {
    uint64_t libraries = 0;

    /* Up to a margin of each process's files is libraries that all of them share, so that counts once. */
    FOREACH_LIVE(p, t) {
        uint64_t shared = MIN(p->used_file, t->margins.one), own = p->used_file - MIN(shared, libraries);

        libraries = MAX(libraries, shared);
        t->totals.file += own;
        t->totals.fitted_file += MIN(own, working_set_size(p, t, params));
        t->totals.counted_file += MIN(MIN(own, working_set_size(p, t, params)), p->hot_file + p->read_set);
        t->totals.read += MIN(p->read_set, p->used_file);
        t->totals.anon += p->used_anon;
    }
}
