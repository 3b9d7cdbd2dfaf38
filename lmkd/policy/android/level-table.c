#include "policy/android/level-table.h"

#include "base/constants.h"

static int64_t level_score(const Settings *settings, Level level) {
    return level == LEVEL_LOW ? settings->low : level == LEVEL_MEDIUM ? settings->medium : settings->critical;
}

/* A sudden rise says that an app has gone, not that the device needs more. */
static void note_low_event(LevelTable *table, uint64_t free) {
    if (table->enough_free == 0 ||
        (free > table->enough_free && free - table->enough_free < table->enough_free / 10))
        table->enough_free = free;
}

/* Android divides two counters of the root cgroup that only v1 has. These are the same sums. */
static int64_t resident_percent(const MemInfo *m) {
    uint64_t resident = m->anon + m->cached + m->buffers + m->swap_cached,
             swapped = m->swap_total - m->swap_free;

    return resident > 0 ? (int64_t) (resident * 100 / (resident + swapped)) : 100;
}

Verdict level_table_decide(LevelTable *table, const Settings *settings, Level level, const MemorySample *s,
                           const Metrics *metrics) {
    uint64_t free = s->memory.free + s->dying;
    int64_t resident = resident_percent(&s->memory);
    Verdict verdict = VERDICT_NONE;

    if (level == LEVEL_LOW)
        note_low_event(table, free);
    if (level == LEVEL_NONE || level_score(settings, level) > SCORE_MAX)
        return verdict;

    if (settings->critical_upgrade && level != LEVEL_CRITICAL && resident < settings->upgrade_pressure)
        level++;
    if (!metrics->swap_low && resident > settings->downgrade_pressure)
        return verdict;
    if (!metrics->swap_low && level == LEVEL_CRITICAL && resident > settings->upgrade_pressure)
        level = LEVEL_MEDIUM;

    /* The high watermark stands in until there has been a low event, which a sudden shortage skips. */
    if (!settings->low_ram && free >= MAX(table->enough_free, s->marks.high))
        return verdict;

    verdict.reason = KILL_PRESSURE_LEVEL;
    verdict.min_score = (int) level_score(settings, level);
    verdict_explain(&verdict, "memory pressure is %s (%llukB free, %" PRIi64 "%% not swapped)",
                    level_name(level), kb(free), resident);
    return verdict;
}
