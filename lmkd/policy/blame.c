#include "policy/blame.h"

#include <stdio.h>

#include "shared/growth.h"
#include "shared/metrics.h"

/* A quarter of a second at a standstill, or a fifth of all the time: more than it costs to read back a few
 * pages that were evicted by mistake, and less than a person would call a freeze. */
#define STALL_HURTS (200 * USEC_PER_MSEC)
/* Two frames at a standstill are enough where we know that a person is looking. */
#define STALL_HURTS_FOCUSED (40 * USEC_PER_MSEC)
/* Once the growth has stopped, there is time to see whether the stall passes. */
#define STALL_HURTS_AT_REST (350 * USEC_PER_MSEC)

static const App *find_blamed(const Ranking *r) {
    const App *grower = ranking_find_grower(r);

    return grower && grower->blamed ? grower : NULL;
}

static bool may_count_as_hurt(const Ranking *r, const App *blamed, int32_t i) {
    const ProcessUsage *p = &r->usage->processes[i];
    const Candidate *c = &r->candidates[i];

    /* It would be killed to be helped. */
    if ((blamed->chosen && c->chosen && c->score > blamed->score) || c->preference == PREFERENCE_PREFER)
        return false;
    if (blamed->focused && p->visibility == VISIBILITY_HIDDEN)
        return false;
    return ranking_is_growing(r, blamed) ||
           (p->stalled >= STALL_HURTS_AT_REST && !growth_is_starting(p, r->usage->margin));
}

/* The focused app is given the benefit of the doubt while another grows, since it may have had no time to run
 * smoothly. */
static bool is_thrashing_job(const Ranking *r, const App *blamed, int32_t i) {
    const ProcessUsage *p = &r->usage->processes[i];

    return growth_exceeds_fitted(p, r->usage->margin) && !growth_is_starting(p, r->usage->margin) &&
           !(r->candidates[i].focused && ranking_is_growing(r, blamed));
}

static usec_t stall_that_hurts(const Ranking *r, const App *blamed, int32_t i) {
    return r->candidates[i].focused && !blamed->focused ? STALL_HURTS_FOCUSED : STALL_HURTS;
}

const ProcessUsage *blame_find_hurt(const Ranking *r) {
    const App *blamed = find_blamed(r);
    const ProcessUsage *hurt = NULL;
    uint64_t margin = r->usage->margin;
    usec_t of_blamed = 0, of_thrashing_job = 0;

    for (int32_t i = 0; blamed && i < (int32_t) r->usage->n_processes; i++) {
        const ProcessUsage *p = &r->usage->processes[i];

        if (p->cgroup == NO_INDEX || p->stalled < stall_that_hurts(r, blamed, i))
            continue;
        if (ranking_goes_with_head(r, blamed, i))
            of_blamed = MAX(of_blamed, p->stalled);
        else if (is_thrashing_job(r, blamed, i))
            of_thrashing_job = MAX(of_thrashing_job, p->stalled);
        else if (may_count_as_hurt(r, blamed, i) && (!hurt || p->stalled > hurt->stalled))
            hurt = p;
    }

    /* A job that wants more than there is makes everybody wait, whoever else has grown. And an app that
     * mostly hurts itself is left to it. */
    if (!hurt || (of_thrashing_job > 0 && process_usage_footprint(hurt) < RELIEF_MARGINS * margin))
        return NULL;
    return hurt->stalled >= MAX(of_blamed, of_thrashing_job) / 2 ? hurt : NULL;
}

/* As when the kernel has just killed a leak that we could not. */
static bool culprit_has_gone(const Ranking *r, const App *blamed) {
    if (r->strict || (blamed && ranking_is_growing(r, blamed)))
        return false;
    return r->usage->exited_blame > (blamed ? blamed->blame : (int64_t) r->usage->margin / 2);
}

bool blame_allows(const Ranking *r, const App *app, const Verdict *verdict) {
    const App *blamed = find_blamed(r);

    if (app->protected || (app->focused && !app->blamed))
        return false;
    if (!app->expendable && (culprit_has_gone(r, blamed) || (blamed && !app->blamed && !app->before_blamed)))
        return false;
    if (app_reach(app) >= verdict->min_score)
        return true;
    if (verdict->focus_at_risk && blamed && !blamed->focused && ranking_is_growing(r, blamed) &&
        blamed->blame >= (int64_t) (RELIEF_MARGINS * r->usage->margin))
        return true;
    if (verdict->harm == HARM_NONE || !blamed ||
        (verdict->harm == HARM_SLOW_SWAP && !ranking_is_growing(r, blamed)))
        return false;
    return blamed->blame >= (int64_t) r->usage->margin && blame_find_hurt(r);
}

static int format_growth(const App *app, char *ret, size_t size) {
    uint64_t seconds = howmany(app->grew_until - app->grew_since, USEC_PER_SEC);
    bool long_ago = seconds >= 300;

    return snprintf(ret, size, "grew by %" PRIu64 " MiB in %" PRIu64 " %s", (app->growth + MIB / 2) / MIB,
                    long_ago ? seconds / 60 : seconds, long_ago ? "min" : "s");
}

void blame_explain(const Ranking *r, const App *app, const char *hurt_name, char ret[static BLAME_TEXT_MAX]) {
    int n;

    if (app->blamed)
        n = format_growth(app, ret, BLAME_TEXT_MAX);
    else if (app->preference == PREFERENCE_PREFER)
        n = snprintf(ret, BLAME_TEXT_MAX, "is named by ro.lmk.prefer");
    else if (app->expendable || r->strict)
        n = snprintf(ret, BLAME_TEXT_MAX, "was first in line by its score");
    else if (app->before_blamed)
        n = snprintf(ret, BLAME_TEXT_MAX, "has a higher chosen score than the app that grew");
    else
        n = snprintf(ret, BLAME_TEXT_MAX, "was first in line by its weight and score%s",
                     find_blamed(r) ? "" : "; no app had grown");

    if (hurt_name && !app->expendable)
        snprintf(ret + n, (size_t) (BLAME_TEXT_MAX - n), "; '%.64s' was stalling", hurt_name);
}
