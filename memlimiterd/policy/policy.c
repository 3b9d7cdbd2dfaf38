#include "policy/policy.h"

#include "kernel/memory-high.h"

/* The kernel puts an app over its limit to sleep for up to 2 s at a time, so its events can be that far
 * apart while it stalls. */
#define THROTTLE_GAP (3 * USEC_PER_SEC)
/* No event for this long ends an episode. It also spaces the reports of an app that hovers at its limit. */
#define CALM_TIME (5 * USEC_PER_SEC)
/* Stalled for half of its time, an app is stuck. One that only brushes its limit stays far below. */
#define STUCK_STALL_PERCENT 50
/* Less room than this holds no working set, not even the app's own code. */
#define ROOM_MIN MIB

/* What heaptrack needs in a process, twice over. */
#define PROFILER_ROOM_MIN (32 * MIB)

/* What a process has that moved soon after its exec, and also the error of the kernel's cached counters. */
#define CARRY_NEGLIGIBLE (4 * MIB)

/* Android's: the rest of swap is kept for apps that are running. */
#define SWAP_FREE_MIN_PERCENT 20
/* When memory is short, the kernel would take the pages anyway, but only once a running app is waiting for
 * them. */
#define SWAP_FREE_MIN_PERCENT_SHORT 1
/* Enough pages for a ratio to mean something, given how zram's allocator rounds. */
#define RATIO_WINDOW MIB
/* Compressing to more than this costs time now and a fault later, for next to nothing. */
#define POOR_RATIO_PERCENT 90
/* One poor step may be a picture in an otherwise ordinary heap. */
#define POOR_STEPS_MAX 3

void declared_state_enter(DeclaredState *declared, const State *state, usec_t now) {
    if (state->limit_class != CLASS_CACHED)
        declared->running_class = state->limit_class;
    else if (!declared->state || declared->state->limit_class != CLASS_CACHED)
        declared->cached_since = now;
    declared->state = state;
}

Exemption policy_exemption(const LimiterSettings *settings, const Ignored *ignored,
                           const DeclaredState *declared) {
    if (!settings->enabled)
        return EXEMPT_DISABLED;
    if (declared->uid < settings->min_uid && !declared->has_rule)
        return EXEMPT_UID;
    return ignored->kind == IGNORE_ALL || (ignored->kind == IGNORE_UID && ignored->uid == declared->uid)
               ? EXEMPT_IGNORED
               : EXEMPT_NOT;
}

AppPlan policy_plan(const LimiterSettings *settings, const Ignored *ignored, const DeclaredState *declared,
                    bool pressure) {
    AppPlan plan = { CGROUP_UNLIMITED, CGROUP_UNLIMITED, USEC_INFINITY };

    if (policy_exemption(settings, ignored, declared) != EXEMPT_NOT)
        return plan;

    if (declared->manual > 0)
        plan.high = plan.swap_max = declared->manual;
    else if (declared->running_class == CLASS_VISIBLE) {
        plan.high = settings->limits.mem_visible;
        plan.swap_max = settings->limits.swap_visible;
    } else if (declared->running_class == CLASS_NOT_VISIBLE) {
        plan.high = settings->limits.mem_not_visible;
        plan.swap_max = settings->limits.swap_not_visible;
    }

    /* A cached app keeps its memory.high, and may go to swap whole. */
    if (declared->state->limit_class == CLASS_CACHED) {
        plan.swap_max = CGROUP_UNLIMITED;
        plan.freeze_at =
            declared->cached_since + (pressure ? 0 : (usec_t) settings->freeze_delay_ms * USEC_PER_MSEC);
    }
    return plan;
}

AppPlan plan_for_profiler(AppPlan plan) {
    if (plan.high < CGROUP_UNLIMITED / 2)
        plan.high += MAX(plan.high / 4, PROFILER_ROOM_MIN);
    plan.freeze_at = USEC_INFINITY;
    return plan;
}

void episode_begin(Episode *episode, const BreachSample *sample) {
    *episode = (Episode){ .last = *sample, .last_event = sample->time, .last_stall = sample->time };
}

void episode_restart_count(Episode *episode, usec_t now) {
    episode->stalled_for = 0;
    episode->counts_from = now;
}

bool breach_is_pinned(const BreachSample *s) {
    return memory_high_is_reached(saturating_sub(s->current, s->droppable + s->swappable), s->high, ROOM_MIN);
}

static bool is_stalling(const Episode *episode, const BreachSample *s) {
    if (s->stalled == USEC_INFINITY || episode->last.stalled == USEC_INFINITY)
        return s->time - episode->last_event < THROTTLE_GAP;
    return saturating_sub(s->stalled, episode->last.stalled) * 100 >=
           (s->time - episode->last.time) * STUCK_STALL_PERCENT;
}

EpisodeVerdict episode_decide(Episode *episode, const BreachSample *sample, usec_t stuck_kill_after) {
    if (sample->events != episode->last.events)
        episode->last_event = sample->time;

    bool crawling = breach_is_pinned(sample) && is_stalling(episode, sample);
    if (crawling) {
        /* If we were held up ourselves, we do not know what it did meanwhile. */
        episode->stalled_for +=
            MIN(sample->time - MAX(episode->last.time, episode->counts_from), THROTTLE_GAP);
        episode->last_stall = sample->time;
    } else if (sample->time - episode->last_stall >= THROTTLE_GAP)
        episode->stalled_for = 0;
    episode->last = *sample;

    if (crawling)
        return stuck_kill_after > 0 && episode->stalled_for >= stuck_kill_after ? EPISODE_STUCK
                                                                                : EPISODE_GOES_ON;
    return sample->time - episode->last_event >= CALM_TIME ? EPISODE_OVER : EPISODE_GOES_ON;
}

MovedPagesVerdict moved_pages_decide(MovedPagesState *state, const MovedPagesSample *s) {
    uint64_t excess = saturating_sub(s->anon, s->high);

    if (saturating_sub(s->anon + s->swap, s->charged_anon + s->charged_swap) < CARRY_NEGLIGIBLE) {
        state->discount = 0;
        return (MovedPagesVerdict){ .negligible = true };
    }

    /* An app that goes on allocating past its limit gets only what its older pages leave of it. Whole MiB
     * spare us a write for each page. */
    if (state->discount > 0 || (excess > 0 && s->charged_anon >= CARRY_NEGLIGIBLE))
        state->discount =
            MIN(saturating_sub(s->anon, s->charged_anon), saturating_sub(s->high, CARRY_NEGLIGIBLE)) / MIB *
            MIB;

    MovedPagesVerdict verdict = { .over = excess > 0 };
    if (excess == 0)
        state->tried_at = 0;
    else if (s->swap_room >= MIB && s->anon >= state->tried_at + MIB) {
        verdict.page_out = MIN(excess, s->swap_room);
        state->tried_at = s->anon;
    }
    return verdict;
}

bool swap_budget_allows(SwapBudget *budget, const SwapSample *sample) {
    if (sample->total == 0 ||
        sample->free < sample->total / 100 *
                           (sample->memory_is_short ? SWAP_FREE_MIN_PERCENT_SHORT : SWAP_FREE_MIN_PERCENT))
        return false;

    if (!budget->started || sample->zram_original < budget->mark.zram_original)
        budget->mark = *sample;
    budget->started = true;

    uint64_t stored = sample->zram_original - budget->mark.zram_original;
    if (stored >= RATIO_WINDOW && !swap_budget_is_spent(budget)) {
        uint64_t cost = saturating_sub(sample->zram_used, budget->mark.zram_used);

        budget->poor_steps = cost * 100 > stored * POOR_RATIO_PERCENT ? budget->poor_steps + 1 : 0;
        budget->mark = *sample;
    }
    return !swap_budget_is_spent(budget);
}

bool swap_budget_is_spent(const SwapBudget *budget) {
    return budget->poor_steps >= POOR_STEPS_MAX;
}
