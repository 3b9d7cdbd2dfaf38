#include "policy/trim-policy.h"

/* An app that has just dropped its caches has nothing more to give, however often its state flips. */
#define REPEAT_INTERVAL (10 * USEC_PER_SEC)
/* Time to free caches between a notice and the freeze, yet short enough to count as at once. */
#define TIME_TO_ACT (500 * USEC_PER_MSEC)

static const TrimLevel levels[TRIM_LEVELS] = {
    TRIM_RUNNING_MODERATE, TRIM_RUNNING_LOW, TRIM_RUNNING_CRITICAL, TRIM_UI_HIDDEN,
    TRIM_BACKGROUND,       TRIM_MODERATE,    TRIM_COMPLETE,
};

static const struct {
    const char *name;
    TrimLevel running, cached;
} by_pressure[PRESSURE_COUNT] = {
    [PRESSURE_NONE] = { "none", TRIM_NONE, TRIM_BACKGROUND },
    [PRESSURE_LOW] = { "low", TRIM_RUNNING_MODERATE, TRIM_BACKGROUND },
    [PRESSURE_MEDIUM] = { "medium", TRIM_RUNNING_LOW, TRIM_MODERATE },
    [PRESSURE_CRITICAL] = { "critical", TRIM_RUNNING_CRITICAL, TRIM_COMPLETE },
};

Pressure pressure_from_name(const char *name) {
    for (Pressure pressure = 0; pressure < PRESSURE_COUNT; pressure++)
        if (streq(by_pressure[pressure].name, name))
            return pressure;
    return PRESSURE_NONE;
}

static int index_of(uint32_t level) {
    for (int i = 0; i < TRIM_LEVELS; i++)
        if (levels[i] == level)
            return i;
    return -1;
}

bool trim_level_is_valid(uint32_t level) {
    return index_of(level) >= 0;
}

static TrimLevel admit(TrimHistory *history, TrimLevel level, usec_t now, bool owed) {
    int i = index_of(level);

    if (i < 0 || (!owed && history->sent_at[i] != 0 && now - history->sent_at[i] < REPEAT_INTERVAL))
        return TRIM_NONE;
    history->sent_at[i] = now;
    return level;
}

TrimNotices trim_decide(TrimHistory *history, const TrimSituation *s) {
    bool cached = s->limit_class == CLASS_CACHED, was_cached = history->level >= TRIM_BACKGROUND;
    TrimLevel level = cached ? by_pressure[s->pressure].cached : by_pressure[s->pressure].running;
    TrimNotices notices = { 0 };

    if (history->visible && (cached || s->limit_class == CLASS_NOT_VISIBLE))
        notices.hidden = admit(history, TRIM_UI_HIDDEN, s->now, false);
    history->visible = s->limit_class == CLASS_VISIBLE;

    /* Only a worsening is news. The rate limit never costs an app its notice before a freeze. */
    bool owed = cached && s->about_to_freeze && history->told < level;
    if (owed || level > history->level || cached != was_cached)
        notices.level = admit(history, level, s->now, owed);
    history->level = level;

    if (!cached)
        history->told = TRIM_NONE;
    else if (notices.level > history->told) {
        history->told = notices.level;
        history->safe_at = s->now + TIME_TO_ACT;
    }
    return notices;
}
