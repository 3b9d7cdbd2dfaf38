#include "policy/schedule.h"

static uint64_t distance(uint64_t a, uint64_t b) {
    return a > b ? a - b : b - a;
}

/* For long enough that the last background scan sees who has gone idle. */
static bool is_restless(const Schedule *d, const Situation *s) {
    return s->sample->time - d->moved_at < s->params->look_max + s->params->scan_max;
}

usec_t schedule_rest(const Params *params, usec_t rested_until, usec_t now, usec_t cost) {
    usec_t rest = params->rest_factor * cost;

    return MIN(MAX(rested_until, saturating_sub(now, params->cooldown / 2)) + rest,
               now + MAX(params->scan_max, rest));
}

void schedule_update(Schedule *d, const Situation *s) {
    const MemorySample *sample = s->sample;
    const Metrics *metrics = &s->metrics;

    if (d->moved_at == 0 || s->trend->scan_rate >= metrics->margins.reserve ||
        MAX(distance(metrics->room, d->calm_room), distance(sample->memory.mapped, d->calm_mapped)) >
            metrics->margins.reserve) {
        d->calm_room = metrics->room;
        d->calm_mapped = sample->memory.mapped;
        d->moved_at = sample->time;
    }

    if (s->usage->time != d->table_time) {
        d->table_time = s->usage->time;
        d->table_room = metrics->room;
        d->table_stall = sample->stall.some.total;
        d->table_refaults = sample->counters.refaults;
    }
}

/* While an app is using up its budget, the next scan is likely to end in a kill, and has to wait for nothing.
 */
void schedule_note_scan(Schedule *d, const Situation *s) {
    usec_t now = s->sample->time, before = d->scanned_slack;

    d->scanned_at = now;
    d->scanned_slack = s->harm.slack;
    d->rest_until = before != USEC_INFINITY && s->harm.slack < before - before / 8
                        ? now
                        : schedule_rest(s->params, d->rest_until, now, s->usage->cost);
}

/* With room on the device, a stall may be that of a cgroup at its limit. */
static bool is_stalling(const Schedule *d, const Situation *s) {
    return s->settings->predict && s->sample->stall.some.total >= d->requested_stall + s->params->scan_min;
}

bool schedule_take_background_scan(Schedule *d, const Situation *s, bool is_short) {
    const MemInfo *m = &s->sample->memory;
    const Metrics *metrics = &s->metrics;

    /* It ends at a higher level than it begins, so that it does not flutter. */
    uint64_t low = m->total / s->params->protect_share;
    bool protecting = s->settings->predict && metrics->free < (d->protecting ? low + low / 2 : low);
    bool changed = s->usage->unfinished || distance(m->mapped, s->usage->mapped) > metrics->margins.reserve ||
                   distance(metrics->room, d->requested_room) > metrics->margins.one;
    bool due = s->sample->time - d->requested_at >=
               (changed && (protecting || is_short) ? s->params->scan_min : s->params->scan_max);

    if (protecting == d->protecting &&
        !(due && (is_restless(d, s) || s->usage->unfinished || is_short || is_stalling(d, s))))
        return false;
    d->protecting = protecting;
    d->requested_at = s->sample->time;
    d->requested_room = metrics->room;
    d->requested_stall = s->sample->stall.some.total;
    return true;
}

/* No process has lost more time than the system, or without PSI, than all refaults together take. */
static usec_t most_time_lost(const Schedule *d, const Situation *s) {
    usec_t refaults = saturating_sub(s->sample->counters.refaults, d->table_refaults) * s->params->fault_time;

    return MIN(MAX(saturating_sub(s->sample->stall.some.total, d->table_stall), refaults),
               saturating_sub(s->sample->time, d->table_time));
}

bool schedule_table_is_stale(const Schedule *d, const Situation *s) {
    /* With swap to spare, the kernel's killer is far off, and a background scan comes soon enough. */
    if (distance(s->metrics.room, d->table_room) > MAX(s->metrics.margins.one, s->metrics.room / 2))
        return true;
    return s->reclaiming && s->harm.slack > 0 && most_time_lost(d, s) >= s->harm.slack;
}

usec_t schedule_next_look(const Schedule *d, const Situation *s, uint64_t way) {
    const Params *params = s->params;
    usec_t interval = params->look_max;

    if (s->usage->unfinished || is_restless(d, s))
        interval = s->usage->unfinished || d->protecting ? params->scan_min : params->scan_max;
    if (s->sample->has_reclaim_event && !is_restless(d, s))
        return interval;

    /* Growth that has begun is followed at any cost. To be ready for more is worth only a little of the CPU,
     * and a CPU on which a look is dear also fills memory slowly. */
    way = MAX(saturating_sub(way, trend_reaction(s->trend, params, &s->metrics)), s->metrics.margins.reserve);
    interval = MIN(interval, share_of(way, USEC_PER_SEC, MAX(2 * s->trend->growth, UINT64_C(1))));
    interval = MIN(interval, MAX(share_of(params->fill_time, way, s->sample->memory.total),
                                 params->rest_factor * s->sample->cost));
    if (s->reclaiming && s->harm.slack > 0)
        interval = MIN(interval, MAX(saturating_sub(s->harm.slack, most_time_lost(d, s)),
                                     saturating_sub(d->rest_until, s->sample->time)));
    return MAX(interval, params->look_min);
}
