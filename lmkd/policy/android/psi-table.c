#include "policy/android/psi-table.h"

#include "base/constants.h"

/* Fixed, whatever the PSI window is: the thrashing limits are percentages per second. */
#define THRASHING_WINDOW USEC_PER_SEC

/* What the rules of one pass look at. */
typedef struct Pass {
    const Settings *settings;
    const MemorySample *sample;
    const Metrics *metrics;
    const PsiTable *table;
    bool after_kill;
    long long thrashing;
    const char *watermark; /* the lowest that is breached */
} Pass;

static bool still_below_min_after_kill(const Pass *p, Verdict *v) {
    return p->after_kill && p->metrics->below_min &&
           verdict_explain(v, "min watermark is breached even after kill");
}

static bool completely_stalled(const Pass *p, Verdict *v) {
    /* vmpressure's critical level only says that reclaim found little in one batch. */
    return p->sample->event == LEVEL_CRITICAL && p->sample->source == SOURCE_PSI &&
           verdict_explain(v, "device is not responding");
}

static bool low_swap_and_thrashing(const Pass *p, Verdict *v) {
    return p->metrics->swap_low && p->thrashing > p->settings->thrashing_limit &&
           verdict_explain(v, "device is low on swap (%llukB < %llukB) and thrashing (%lld%%)",
                           kb(p->metrics->free_swap), kb(p->metrics->low_swap_mark), p->thrashing);
}

static bool low_memory_and_swap(const Pass *p, Verdict *v) {
    return p->metrics->swap_low && p->metrics->below_low &&
           verdict_explain(v, "%s watermark is breached and swap is low (%llukB < %llukB)", p->watermark,
                           kb(p->metrics->free_swap), kb(p->metrics->low_swap_mark));
}

static bool low_memory_and_much_swapped(const Pass *p, Verdict *v) {
    return p->metrics->below_low && p->metrics->swap_utilization > p->settings->swap_util_max &&
           verdict_explain(
               v, "%s watermark is breached and swap utilization is high (%" PRIi64 "%% > %" PRIi64 "%%)",
               p->watermark, p->metrics->swap_utilization, p->settings->swap_util_max);
}

static bool low_memory_and_thrashing(const Pass *p, Verdict *v) {
    return p->metrics->below_low && p->thrashing > p->table->thrashing.limit &&
           verdict_explain(v, "%s watermark is breached and thrashing (%lld%%)", p->watermark, p->thrashing);
}

static bool direct_reclaim_and_thrashing(const Pass *p, Verdict *v) {
    return p->table->reclaim == RECLAIM_DIRECT && p->thrashing > p->table->thrashing.limit &&
           verdict_explain(v, "device is in direct reclaim and thrashing (%lld%%)", p->thrashing);
}

static bool stuck_in_direct_reclaim(const Pass *p, Verdict *v) {
    usec_t since = p->sample->trace.direct_since;
    int64_t duration = since > 0 ? (int64_t) (saturating_sub(p->sample->time, since) / USEC_PER_MSEC) : 0;
    int64_t threshold = p->settings->direct_reclaim_threshold_ms;

    return threshold > 0 && duration > threshold &&
           verdict_explain(v, "device is stuck in direct reclaim (%" PRIi64 "ms > %" PRIi64 "ms)", duration,
                           threshold);
}

static bool low_filecache_after_thrashing(const Pass *p, Verdict *v) {
    uint64_t least = (uint64_t) p->settings->filecache_min_kb * KIB;

    return p->table->check_filecache && p->metrics->file_cache < least &&
           verdict_explain(v, "filecache is low (%llukB < %llukB) after thrashing",
                           kb(p->metrics->file_cache), kb(least));
}

static bool low_memory(const Pass *p, Verdict *v) {
    return p->metrics->below_low && verdict_explain(v, "%s watermark is breached", p->watermark);
}

static int64_t floor_after_kill(const Pass *p) {
    return p->settings->pressure_after_kill_min_score;
}

static int64_t floor_foreground(const Pass *p) {
    return 0;
}

static int64_t floor_imperceptible(const Pass *p) {
    return SCORE_PERCEPTIBLE + 1;
}

static int64_t floor_by_thrashing(const Pass *p) {
    return p->thrashing >= p->settings->thrashing_limit_critical ? floor_foreground(p)
                                                                 : floor_imperceptible(p);
}

static int64_t floor_by_severity(const Pass *p) {
    return p->metrics->below_min ? floor_foreground(p) : floor_by_thrashing(p);
}

static int64_t floor_low_memory(const Pass *p) {
    return p->settings->lowmem_min_oom_score;
}

enum {
    ON_STALL = 1 << 0,
    ON_REFAULTS = 1 << 1, /* the size of the file cache is watched afterwards */
    ON_WATERMARK = 1 << 2,
    DECAYS = 1 << 3, /* its kills lower the thrashing limit for the rest of the window */
};

typedef struct KillRule {
    KillReason reason;
    bool (*holds)(const Pass *pass, Verdict *verdict);
    int64_t (*floor)(const Pass *pass);
    unsigned flags;
} KillRule;

/* clang-format off */
static const KillRule rules[] = {
    { KILL_PRESSURE_AFTER_KILL,           still_below_min_after_kill,    floor_after_kill,    ON_WATERMARK },
    { KILL_NOT_RESPONDING,                completely_stalled,            floor_foreground,    ON_STALL },
    { KILL_LOW_SWAP_AND_THRASHING,        low_swap_and_thrashing,        floor_by_severity,   ON_REFAULTS },
    { KILL_LOW_MEM_AND_SWAP,              low_memory_and_swap,           floor_by_severity,   ON_WATERMARK },
    { KILL_LOW_MEM_AND_SWAP_UTIL,         low_memory_and_much_swapped,   floor_foreground },
    { KILL_LOW_MEM_AND_THRASHING,         low_memory_and_thrashing,      floor_by_thrashing,  ON_REFAULTS | DECAYS },
    { KILL_DIRECT_RECL_AND_THRASHING,     direct_reclaim_and_thrashing,  floor_by_thrashing,  ON_REFAULTS | DECAYS },
    { KILL_DIRECT_RECL_STUCK,             stuck_in_direct_reclaim,       floor_foreground },
    { KILL_LOW_FILECACHE_AFTER_THRASHING, low_filecache_after_thrashing, floor_imperceptible },
    { KILL_LOW_MEM,                       low_memory,                    floor_low_memory,    ON_WATERMARK },
};
/* clang-format on */

static void thrashing_restart(Thrashing *t, const MemorySample *s, const Metrics *metrics) {
    t->window_start = s->time;
    t->base_pages = metrics->file_cache / s->page_size;
    t->base_refaults = s->counters.refaults;
}

static void thrashing_update(Thrashing *t, const Settings *settings, const MemorySample *s,
                             const Metrics *metrics) {
    uint64_t refaults = MIN(saturating_sub(s->counters.refaults, t->base_refaults), (uint64_t) UINT32_MAX);
    int64_t growth = (int64_t) (refaults * 100 / (t->base_pages + 1));
    usec_t elapsed = s->time - t->window_start;

    if (elapsed <= THRASHING_WINDOW)
        t->now = growth + t->carry;
    else {
        /* Thrashing that was over the limit, and found no victim, carries over whole into the next window. */
        uint64_t windows = elapsed / THRASHING_WINDOW;

        t->carry = growth;
        if (windows > 1 || growth < t->limit)
            t->carry = windows < 63 ? growth >> windows : 0;
        thrashing_restart(t, s, metrics);
        t->limit = settings->thrashing_limit;
        t->now = t->carry;
    }
    t->max = MAX(t->max, t->now);
}

static Reclaim observe_reclaim(PsiTable *table, const MemorySample *s) {
    const VmStat *now = &s->counters;
    VmStat *seen = &table->seen;

    Reclaim counted = now->scan_direct != seen->scan_direct                                  ? RECLAIM_DIRECT
                      : now->scan_kswapd != seen->scan_kswapd || now->refill != seen->refill ? RECLAIM_KSWAPD
                                                                                             : RECLAIM_NONE;
    seen->scan_direct = now->scan_direct;
    seen->scan_kswapd = now->scan_kswapd;
    seen->refill = now->refill;

    if (!s->trace.available)
        return counted;
    return s->trace.direct_since > 0 ? RECLAIM_DIRECT : s->trace.kswapd ? RECLAIM_KSWAPD : RECLAIM_NONE;
}

static Verdict apply_rules(PsiTable *table, const Pass *pass, Evidence evidence) {
    Verdict verdict = VERDICT_NONE;

    FOREACH_ARRAY(rule, rules, ELEMENTSOF(rules)) {
        if (((rule->flags & (ON_STALL | ON_REFAULTS)) && !evidence.stalls) ||
            ((rule->flags & ON_WATERMARK) && !evidence.watermarks))
            continue;
        if (!rule->holds(pass, &verdict)) {
            if (rule->reason == KILL_LOW_FILECACHE_AFTER_THRASHING)
                table->check_filecache = false;
            continue;
        }

        bool stalled =
            evidence.stalls && pass->sample->stall.full.avg10 > pass->settings->stall_limit_critical * 100;
        table->check_filecache |= rule->flags & ON_REFAULTS;
        verdict.reason = rule->reason;
        verdict.min_score = stalled ? 0 : (int) rule->floor(pass);
        break;
    }
    return verdict;
}

Verdict psi_table_decide(PsiTable *table, const Settings *settings, const MemorySample *sample,
                         const Metrics *metrics, Evidence evidence) {
    /* A lesser event adds nothing while a greater one is being followed up. */
    if (sample->event != LEVEL_NONE && sample->event < table->last_event)
        return VERDICT_NONE;
    table->last_event = sample->event;

    bool after_kill = table->just_killed;
    if (!table->started) {
        table->seen = sample->counters;
        table->thrashing.limit = settings->thrashing_limit;
    }
    if (after_kill || !table->started) {
        thrashing_restart(&table->thrashing, sample, metrics);
        table->thrashing.carry = table->thrashing.now = 0;
    }
    table->started = true;
    table->just_killed = false;

    table->reclaim = observe_reclaim(table, sample);
    if (table->reclaim == RECLAIM_NONE && sample->counters.refaults == table->seen.refaults)
        return VERDICT_NONE;
    table->seen.refaults = sample->counters.refaults;
    thrashing_update(&table->thrashing, settings, sample, metrics);

    const Pass pass = {
        .settings = settings,
        .sample = sample,
        .metrics = metrics,
        .table = table,
        .after_kill = after_kill,
        .thrashing = table->thrashing.now,
        .watermark = metrics->below_min ? "min" : "low",
    };
    return apply_rules(table, &pass, evidence);
}

bool psi_table_rests_on_stalls(KillReason reason) {
    FOREACH_ARRAY(rule, rules, ELEMENTSOF(rules))
        if (rule->reason == reason)
            return rule->flags & (ON_STALL | ON_REFAULTS);
    return false;
}

void psi_table_note_kill(PsiTable *table, const Settings *settings, KillReason reason) {
    table->just_killed = true;
    table->thrashing.max = 0;

    FOREACH_ARRAY(rule, rules, ELEMENTSOF(rules))
        if (rule->reason == reason && (rule->flags & DECAYS))
            table->thrashing.limit = table->thrashing.limit * (100 - settings->thrashing_limit_decay) / 100;
}
