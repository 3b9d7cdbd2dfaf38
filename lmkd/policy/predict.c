#include "policy/predict.h"

#include "base/constants.h"

/* From a look to the first freed pages: the interval, the choice of a victim, and the start of its exit. */
#define REACTION_TIME (40 * USEC_PER_MSEC)

#define LOOK_INTERVAL_MIN (10 * USEC_PER_MSEC)
/* While memory is moving, we plan for a program that starts to fill all of RAM in this time. */
#define FILL_TIME (1200 * USEC_PER_MSEC)
/* While it is not, the kernel's first reclaim wakes us, and the timer only has to notice slow change. */
#define LOOK_INTERVAL_CALM USEC_PER_SEC
#define LOOK_INTERVAL_AMPLE (2 * USEC_PER_SEC)

/* Whether a process is running shows between two background scans. */
#define SCAN_INTERVAL USEC_PER_SEC
#define SCAN_INTERVAL_MIN (200 * USEC_PER_MSEC)
/* Long enough for two background scans, so that the last one sees who has gone idle. */
#define CALM_AFTER (5 * SCAN_INTERVAL / 2)

/* A tenth of the time stalled is where frames begin to be missed. */
#define STALL_NOTICEABLE_PERCENT 10

static uint64_t distance(uint64_t a, uint64_t b) {
    return a > b ? a - b : b - a;
}

/* Growth brings a kill forward only by the time that the kill takes, and by a bounded amount, because a
 * fast allocation may stop at any moment. */
static uint64_t reaction_allowance(const Trend *trend, const Metrics *g) {
    return MIN(trend->growth / (USEC_PER_SEC / REACTION_TIME), 2 * g->margin);
}

/* What was mapped after the background scan counts as in use until the next. A file that several processes
 * share is counted for each, so the system's own totals cap the sum. */
static uint64_t file_in_use(uint64_t previous, const MemorySample *s, const Metrics *g) {
    uint64_t estimate = previous + saturating_sub(s->memory.mapped, s->working_set.mapped);

    return MIN(MIN(estimate, s->memory.mapped) + s->working_set.vital_read, g->file_cache);
}

/* What is left besides the working set. The kernel gets the last of the other cache only by scanning
 * so hard that much of the working set goes with it, so a margin of that does not count. */
static uint64_t room_beside(uint64_t working_set, const Metrics *g) {
    return saturating_sub(g->spare + g->idle_swap_gain, working_set + g->margin);
}

static void follow_movement(Forecast *f, const Trend *trend, const MemorySample *s, const Metrics *g) {
    if (f->moved_at == 0 || trend->scan_rate > 0 || distance(g->room, f->calm_room) > g->margin / 2 ||
        distance(s->memory.mapped, f->calm_mapped) > g->margin / 2) {
        f->calm_room = g->room;
        f->calm_mapped = s->memory.mapped;
        f->moved_at = s->time;
    }
}

static bool is_restless(const Forecast *f, const MemorySample *s) {
    return s->time - f->moved_at < CALM_AFTER;
}

static void plan_scan(Forecast *f, bool defend, const MemorySample *s, const Metrics *g) {
    /* Early enough to be in place before the first reclaim; and far apart, so that it does not flutter. */
    bool protecting = defend && g->free < s->memory.total / (f->protecting ? 2 : 3);
    bool changed = distance(s->memory.mapped, s->working_set.mapped) > g->margin / 2 ||
                   distance(g->room, f->scanned_room) > g->margin;
    usec_t age = s->time - f->scanned_at;

    f->wants_scan = protecting != f->protecting || ((is_restless(f, s) || s->working_set.unfinished) &&
                                                    age >= (changed ? SCAN_INTERVAL_MIN : SCAN_INTERVAL));
    f->protecting = protecting;
    f->measuring = defend && room_beside(f->in_use, g) < s->memory.total / 3;
    if (f->wants_scan) {
        f->scanned_at = s->time;
        f->scanned_room = g->room;
    }
}

static bool swap_can_help(const Metrics *g) {
    return g->idle_swap_gain >= RELIEF_MARGINS * g->margin;
}

static bool working_set_fills_memory(const Forecast *f, const Metrics *g) {
    return f->in_use > 0 && g->spare < f->in_use + 3 * g->margin;
}

static uint64_t scanned_and_kept(const MemorySample *s) {
    const VmStat *c = &s->counters;

    return saturating_sub(c->scan_direct + c->scan_kswapd, c->steal_direct + c->steal_kswapd) * s->page_size;
}

static uint64_t refaulted(const MemorySample *s) {
    return (s->counters.refaults + s->counters.refaults_anon) * s->page_size;
}

static void follow_scans(Forecast *f, const Trend *t, const MemorySample *s, const Metrics *g) {
    if (f->most_in_use == 0) {
        f->kept_before = scanned_and_kept(s);
        f->refaulted_before = refaulted(s);
    }
    f->most_in_use = working_set_fills_memory(f, g) && t->scan_rate > 0
                         ? MAX(f->most_in_use, MAX(f->in_use, g->margin))
                         : 0;
}

void forecast_update(Forecast *f, bool defend, const Trend *trend, const MemorySample *s, const Metrics *g) {
    f->in_use = defend ? file_in_use(s->working_set.vital_file, s, g) : 0;

    /* Pages that were just touched look the same whether they will be needed again or not. So a growing
     * working set is defended only as far as that leaves room, and never causes a kill by itself: if it
     * really does not fit, refaults will say so. */
    f->defended =
        MIN(f->in_use, MAX(f->defended, saturating_sub(room_beside(0, g), s->dying + 3 * g->margin)));
    f->headroom = MIN(room_beside(f->defended, g), saturating_sub(g->room, 2 * g->margin));

    follow_scans(f, trend, s, g);
    follow_movement(f, trend, s, g);
    plan_scan(f, defend, s, g);
}

bool predict_is_out_of_time(const Trend *trend, const Metrics *g) {
    return g->room < g->margin + reaction_allowance(trend, g);
}

/* With no swap and little cache, a leak reaches the kernel's killer with hardly a stall on the way. */
static bool little_is_available(const Trend *trend, const Metrics *g, Verdict *v) {
    uint64_t least = (predict_is_out_of_time(trend, g) ? 1 : 2) * g->margin + reaction_allowance(trend, g);

    return g->room < least &&
           verdict_explain(v, "available memory is low (%llukB < %llukB)", kb(g->room), kb(least));
}

/* Being late here costs a few frames and not the device, so growth counts for less. */
static bool working_set_is_next(const Forecast *f, const Trend *trend, const Metrics *g, Verdict *v) {
    return f->defended >= g->margin && room_beside(f->defended, g) <= reaction_allowance(trend, g) / 2 &&
           verdict_explain(v,
                           "the files that perceptible apps are using (%llukB) are about to be evicted "
                           "(%llukB left beside them)",
                           kb(f->defended), kb(saturating_sub(g->spare + g->idle_swap_gain, f->defended)));
}

/* While most reads are of new data, a file is being loaded, and that will end. */
static bool working_set_is_thrashing(const Forecast *f, const Trend *t, const Metrics *g, Verdict *v) {
    return f->in_use >= g->margin && working_set_fills_memory(f, g) && !swap_can_help(g) &&
           t->stall_percent >= STALL_NOTICEABLE_PERCENT &&
           t->file_refault_rate >= MAX(g->margin, f->in_use / 4) && t->refault_rate >= t->read_rate / 4 * 3 &&
           verdict_explain(
               v, "the files that perceptible apps are using do not fit (%llukB/s read again, %u%% stalled)",
               kb(t->file_refault_rate), t->stall_percent);
}

/* The kernel keeps every mapped page the first time that it looks, and then evicts them in order, so pages in
 * use can go before the cold ones do. They stall their app for a second, and then all is well. But only pages
 * in use are kept a second time, and no more can come back than there are. */
static bool reclaim_finds_no_cold_pages(const Forecast *f, const MemorySample *s) {
    return f->most_in_use > 0 &&
           (saturating_sub(scanned_and_kept(s), f->kept_before) >= f->most_in_use * 3 / 2 ||
            saturating_sub(refaulted(s), f->refaulted_before) >= f->most_in_use);
}

/* A measurement says so sooner, where there has been time for one. It misses the pages that are touched less
 * often, for which a margin is allowed. While swap takes idle pages, a stall is the wait for that. */
static bool no_cold_pages_are_left(const Forecast *f, const MemorySample *s, const Metrics *g) {
    uint64_t hot = s->working_set.vital_hot + s->working_set.vital_read;

    if (swap_can_help(g))
        return false;
    return (hot > 0 && g->file_cache <= hot + g->margin) || reclaim_finds_no_cold_pages(f, s);
}

Verdict predict_decide(const Forecast *f, const Trend *trend, const Metrics *g, bool stalls_count) {
    Verdict v = { .min_score = SCORE_PERCEPTIBLE + 1 };

    if (little_is_available(trend, g, &v)) {
        v.reason = KILL_LOW_AVAILABLE;
        v.min_score = predict_is_out_of_time(trend, g) ? 0 : v.min_score;
    } else if (working_set_is_next(f, trend, g, &v) ||
               (stalls_count && working_set_is_thrashing(f, trend, g, &v)))
        v.reason = KILL_WORKING_SET;
    else
        v = VERDICT_NONE;
    return v;
}

void predict_add_harm(const Forecast *f, const Trend *t, const MemorySample *s, const Metrics *g,
                      Verdict *v) {
    if (s->swap_is_slow)
        v->harm = HARM_SLOW_SWAP;
    else if (t->refault_rate >= g->margin / 8 && no_cold_pages_are_left(f, s, g))
        v->harm = HARM_THRASHING;
    if (v->harm == HARM_NONE || v->reason != KILL_NONE)
        return;

    v->reason = KILL_WORKING_SET;
    v->min_score = SCORE_NONE;
    if (s->swap_is_slow)
        verdict_explain(v, "swap is slower than the demand for memory (%u%% stalled)", t->stall_percent);
    else
        verdict_explain(v, "the pages that apps are using do not fit (%llukB/s read again)",
                        kb(t->refault_rate));
}

/* These pages were seen to be in use, by an app that a person is looking at. That is evidence enough without
 * a stall. */
void predict_add_focus(const Trend *t, const MemorySample *s, const Metrics *g, Verdict *v) {
    uint64_t hot = s->working_set.focused_hot;

    v->focus_at_risk = hot >= g->margin && room_beside(hot, g) <= reaction_allowance(t, g) / 2;
    if (!v->focus_at_risk || v->reason != KILL_NONE)
        return;

    v->reason = KILL_WORKING_SET;
    v->min_score = SCORE_NONE;
    verdict_explain(v, "the pages that the focused app is using (%llukB) are about to be evicted", kb(hot));
}

/* Free memory dips under the watermarks whenever something allocates faster than kswapd frees, also with
 * gigabytes of cold cache or swap to spare; the rules above know when that matters. And a reader that goes
 * through more data than any kill could make room for refaults and stalls for ever. */
Evidence predict_weigh_evidence(const Trend *t, const MemorySample *s, const Metrics *g, Evidence evidence) {
    if (metrics_exhausted(g))
        return evidence;
    /* The kernel keeps the cache small for as long as it swaps, and then any launch looks like thrashing. */
    if (swap_can_help(g))
        return (Evidence){ 0 };

    bool little_is_cold = g->spare < file_in_use(s->working_set.busy_file, s, g) + 4 * g->margin;
    bool more_would_help = t->activation_rate >= t->file_refault_rate / 2;
    return (Evidence){
        .stalls = evidence.stalls && t->refault_rate >= MAX(g->margin, t->read_rate / 4 * 3) &&
                  (little_is_cold || more_would_help),
    };
}

usec_t predict_next_look(const Forecast *f, const Trend *trend, const MemorySample *s, const Metrics *g) {
    if (s->has_reclaim_event && !is_restless(f, s))
        return f->headroom > s->memory.total / 2 ? LOOK_INTERVAL_AMPLE : LOOK_INTERVAL_CALM;

    uint64_t per_msec = MAX(s->memory.total / (FILL_TIME / USEC_PER_MSEC), 2 * trend->growth / 1000);
    uint64_t way = MAX(saturating_sub(f->headroom, reaction_allowance(trend, g)), g->margin / 2);
    return CLAMP(way / MAX(per_msec, UINT64_C(1)) * USEC_PER_MSEC, LOOK_INTERVAL_MIN, LOOK_INTERVAL_CALM);
}
