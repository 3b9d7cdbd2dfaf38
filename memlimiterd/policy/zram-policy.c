#include "policy/zram-policy.h"

/* Under half a second of an SD card's time, which is what a stop of the daemon or a slow read may have to
 * wait. */
#define STEP (8 * MIB)
/* Flash takes pages more slowly than apps are launched, so waiting for pressure would be too late. */
#define URGENT_RAM_PERCENT 55
/* Less than this share of RAM is not worth wearing flash for. */
#define WORTHWHILE_SHARE 64
/* An app that was left a moment ago is the likeliest to return. */
#define AGE_MIN (3 * USEC_PER_SEC)
#define BACKOFF_MIN (2 * USEC_PER_SEC)
#define BACKOFF_MAX (3600 * USEC_PER_SEC)
#define BACKOFF_MAX_EMPTY (60 * USEC_PER_SEC)
#define BUSY_RETRY (60 * USEC_PER_SEC)

bool write_budget_advance(WriteBudget *budget, usec_t realtime, usec_t running) {
    if (saturating_sub(realtime, budget->day_began) < WRITE_BUDGET_PERIOD && running < WRITE_BUDGET_PERIOD)
        return false;
    *budget = (WriteBudget){ .day_began = realtime };
    return true;
}

static ZramPlan plan_urgent(ZramPolicy *p, const ZramSituation *s) {
    if (p->urgent_age == 0)
        p->urgent_age = CLAMP((s->now - s->cached_since) / 4 * 3, AGE_MIN, MAX(s->idle_time, AGE_MIN));
    return (ZramPlan){ .at = MAX(s->now, p->urgent_at),
                       .urgent = true,
                       .age = p->urgent_age,
                       .write_max = MIN(STEP, s->daily - s->written) };
}

/* Half of the budget is kept for shortages. */
static ZramPlan plan_at_leisure(const ZramPolicy *p, const ZramSituation *s) {
    usec_t at = MAX(s->now, MAX(p->leisure_at, s->cached_since + s->idle_time));

    return (ZramPlan){ .at = at == s->now && s->disk_is_busy ? at + MIN(BUSY_RETRY, s->idle_time) : at,
                       .recompress = s->can_recompress,
                       .age = s->idle_time,
                       .write_max = MIN(STEP, saturating_sub(s->daily / 2, s->written)) };
}

ZramPlan zram_policy_plan(ZramPolicy *p, const ZramSituation *s) {
    bool is_short = s->pressure || s->zram_ram > s->ram / 100 * URGENT_RAM_PERCENT;

    if (s->cached_since == USEC_INFINITY || s->zram_ram < s->ram / WORTHWHILE_SHARE ||
        (s->daily == 0 && !s->can_recompress)) {
        p->urgent_age = 0;
        return (ZramPlan){ .at = USEC_INFINITY };
    }
    if (is_short && s->written < s->daily)
        return plan_urgent(p, s);
    p->urgent_age = 0;
    return plan_at_leisure(p, s);
}

void zram_policy_note_step(ZramPolicy *p, const ZramPlan *plan, const ZramOutcome *o, usec_t idle_time,
                           usec_t now) {
    if (o->written > 0 && !o->failed)
        p->backoff = 0;
    if (o->written > 0 && o->written == plan->write_max)
        return;

    /* There are no more pages of that age, or the device takes no more. */
    p->leisure_at = now + idle_time;
    if (o->failed || plan->age <= AGE_MIN || o->ageless) {
        p->backoff = CLAMP(2 * p->backoff, BACKOFF_MIN, o->failed ? BACKOFF_MAX : BACKOFF_MAX_EMPTY);
        p->urgent_at = now + MAX(p->backoff, o->ageless ? AGE_MIN : 0);
        p->leisure_at = MAX(p->leisure_at, p->urgent_at);
    } else if (plan->urgent)
        p->urgent_age = MAX(plan->age / 4 * 3, AGE_MIN);
}
