#include "policy/policy.h"

#include "kernel/memory-high.h"

/* No event tells of growth below memory.high, so we look again before an allocator of this speed could
 * reach the limit. */
#define ASSUMED_BYTES_PER_SEC (256 * MIB)
#define INTERVAL_MAX USEC_PER_SEC
/* A process may sit just under its limit for days, and that must stay cheap. */
#define INTERVAL_MIN_STEADY (100 * USEC_PER_MSEC)
#define INTERVAL_MIN_GROWING (10 * USEC_PER_MSEC)

/* The check starts when the grace period is over, so that nothing done within it is held against a process.
 */
#define CHECK_TIME USEC_PER_SEC
/* Without PSI only high events show a stall, and a throttled process sleeps up to 2 s between two. */
#define CHECK_TIME_WITHOUT_PSI (2500 * USEC_PER_MSEC)
/* Dropping clean cache to read on costs a few percent. Thrashing and throttling cost most of the time. */
#define STALL_PERCENT_MIN 10

/* A process that hovers round a limit must not flood the journal and the bus. */
#define ANNOUNCE_INTERVAL (10 * USEC_PER_SEC)

/* More than the error of the kernel's cached counters, which must not make memory.high flutter. */
#define CARRIED_STEP (4 * MIB)

uint64_t policy_high_for(uint64_t ceiling, uint64_t carried) {
    if (ceiling == UINT64_MAX)
        return ceiling;

    /* The limit cannot reclaim those pages. Were they to take all of it, a process would be killed that in
     * place would only have been swapped out. */
    return ceiling - MIN(carried - carried % CARRIED_STEP, ceiling / 2);
}

static bool is_at_limit(const Ceilings *ceilings, const Sample *sample) {
    return memory_high_is_reached(sample->current, sample->high, ceilings->margin);
}

static unsigned stall_percent(const Sample *from, const Sample *to) {
    return (unsigned) MIN(saturating_sub(to->stall, from->stall) * 100 / MAX(to->time - from->time, 1U),
                          100U);
}

/* Reclaim can take a thrashing cgroup well under its limit for a moment. A high event during the check
 * shows that it was back there. */
static bool is_stuck(const Watch *watch, const Ceilings *ceilings, const Sample *sample) {
    const Sample *start = &watch->check_start;
    bool pushed = sample->high_events > start->high_events;

    if (!sample->has_stall || !start->has_stall)
        return pushed && is_at_limit(ceilings, sample);
    return stall_percent(start, sample) >= STALL_PERCENT_MIN &&
           (is_at_limit(ceilings, sample) || (pushed && sample->current >= sample->high - sample->high / 8));
}

static void start_check(Watch *watch, const Sample *sample) {
    watch->phase = WATCH_CHECK;
    watch->check_start = *sample;
    watch->deadline = sample->time + (sample->has_stall ? CHECK_TIME : CHECK_TIME_WITHOUT_PSI);
}

/* Returns whether a check has just found the process stuck at memory.high. */
static bool advance(Watch *watch, const Ceilings *ceilings, const Sample *sample) {
    if (watch->phase == WATCH_IDLE && sample->high_events > watch->last.high_events) {
        watch->phase = WATCH_GRACE;
        watch->deadline = sample->time + ceilings->grace;
    }
    if (watch->phase == WATCH_IDLE || sample->time < watch->deadline)
        return false;

    bool stuck = watch->phase == WATCH_CHECK && is_stuck(watch, ceilings, sample);
    if (watch->phase == WATCH_GRACE || stuck)
        start_check(watch, sample);
    else
        watch->phase = WATCH_IDLE;
    return stuck;
}

static usec_t anon_interval(const Sample *last, const Ceilings *ceilings, const Sample *sample) {
    if (sample->anon > ceilings->anon)
        return INTERVAL_MAX;

    uint64_t headroom = MIN(ceilings->anon - sample->anon, 64 * GIB); /* keeps the products in range */
    usec_t interval =
        CLAMP(headroom * USEC_PER_SEC / ASSUMED_BYTES_PER_SEC, INTERVAL_MIN_STEADY, INTERVAL_MAX);
    if (sample->anon <= last->anon)
        return interval;

    /* Half of the time that it would need at the speed just seen. */
    usec_t eta = headroom * MIN(sample->time - last->time, INTERVAL_MAX) / (sample->anon - last->anon);
    return CLAMP(eta / 2, INTERVAL_MIN_GROWING, interval);
}

CeilingVerdict policy_decide(Watch *watch, const Ceilings *ceilings, const Sample *sample) {
    CeilingVerdict verdict = { .next_sample = USEC_INFINITY };

    if (watch->last.time == 0) /* events from before we came do not count */
        watch->last = *sample;
    if (watch->phase == WATCH_CHECK && sample->has_stall)
        verdict.stall_percent = stall_percent(&watch->check_start, sample);

    bool stuck = advance(watch, ceilings, sample);
    verdict.breach = sample->anon > ceilings->anon ? BREACH_ANON : stuck ? BREACH_HIGH : BREACH_NONE;

    /* A breach of memory.high lasts from one check to the next. */
    bool between_checks = watch->breach == BREACH_HIGH && watch->phase == WATCH_CHECK && !verdict.breach;
    if (verdict.breach != watch->breach && !between_checks) {
        watch->breach = verdict.breach;
        watch->announced = false;
    }
    if (verdict.breach && !watch->announced && sample->time >= watch->announce_after[verdict.breach]) {
        verdict.announce = watch->announced = true;
        watch->announce_after[verdict.breach] = sample->time + ANNOUNCE_INTERVAL;
    }

    if (ceilings->anon != UINT64_MAX)
        verdict.next_sample = sample->time + anon_interval(&watch->last, ceilings, sample);
    if (watch->phase != WATCH_IDLE)
        verdict.next_sample = MIN(verdict.next_sample, watch->deadline);
    watch->last = *sample;
    return verdict;
}
