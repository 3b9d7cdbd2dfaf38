#include "enforce/moved-pages.h"

#include "base/log.h"
#include "enforce/breach.h"
#include "enforce/reclaim.h"
#include "enforce/usage.h"
#include "kernel/sysmem.h"
#include "state/app-table.h"

/* Meanwhile memory.high still holds the new pages, so this bounds only how long the old ones are on top. */
#define POLL_INTERVAL (2 * USEC_PER_SEC)
/* While the app's size stays the same, the interval grows to about that of the watchdog's pings. */
#define POLL_INTERVAL_MAX (128 * USEC_PER_SEC)

static int sample_read(const App *app, MovedPagesSample *ret) {
    ProcessUsage processes = process_usage_read(app->cgroup, app->process.pid);
    CgroupMemoryStat charged = { 0 };
    MemInfo memory = { 0 };

    /* After the processes: what is allocated in between must not look as if it were charged elsewhere. */
    int r = app->cgroup ? cgroup_read_memory_stat(app->cgroup, &charged) : 0;
    if (r < 0)
        return r;

    (void) meminfo_read(&memory);
    *ret = (MovedPagesSample){
        .high = app->moved_pages.high,
        .swap_room = MIN(memory.swap_free, saturating_sub(app->moved_pages.swap_max, processes.swap)),
        .anon = processes.anon,
        .swap = processes.swap,
        .charged_anon = charged.anon,
    };
    if (app->cgroup)
        (void) cgroup_read_u64(app->cgroup, "memory.swap.current", &ret->charged_swap);
    return 0;
}

static void on_paged_out(const ReclaimResult *result, App *app) {
    log_debug("Paged process %d out from %" PRIu64 "kB to %" PRIu64 "kB resident", app->process.pid,
              result->resident_before / KIB, result->resident_after / KIB);
}

static void act(App *app, const MovedPagesSample *sample) {
    MovedPages *c = &app->moved_pages;
    MovedPagesVerdict verdict = moved_pages_decide(&c->state, sample);

    bool resting = sample->anon / MIB == c->last_anon / MIB && verdict.page_out == 0;

    c->interval = resting ? MIN(4 * c->interval, POLL_INTERVAL_MAX) : 0;
    c->last_anon = sample->anon;
    if (verdict.over && !c->over && !app->breach.reported)
        breach_announce(app, sample->high, sample->anon);
    c->over = verdict.over;
    c->negligible = verdict.negligible && app->cgroup;
    if (verdict.page_out > 0)
        (void) reclaim_start(app, verdict.page_out, on_paged_out, &c->reclaim);
}

static int on_timer(sd_event_source *source, usec_t now, void *userdata) {
    App *app = userdata;
    MovedPages *c = &app->moved_pages;
    MovedPagesSample sample;

    c->polling = false;
    if (app->freezer.holding) /* the thaw applies the app again */
        return 0;

    if (app->limiter->handlers.check_cgroup(app) && !c->reclaim &&
        (app->stays || (app->high.limit && !held_attribute_is_yielded(app->high.limit))) &&
        sample_read(app, &sample) >= 0)
        act(app, &sample);
    app->limiter->handlers.apply(app);
    return 0;
}

uint64_t moved_pages_follow(App *app, const Plan *plan) {
    MovedPages *c = &app->moved_pages;
    bool changed = c->high != plan->high;

    if (!(app->moved || app->stays) || c->negligible)
        return plan->high;
    if (changed)
        moved_pages_stop(app);
    c->high = plan->high;
    c->swap_max = plan->swap_max;

    c->interval = MAX(c->interval, POLL_INTERVAL);
    if (!c->polling && plan->high != CGROUP_UNLIMITED)
        c->polling = timer_set(app->limiter->daemon->event, &c->timer, changed ? 0 : now_usec() + c->interval,
                               on_timer, app) >= 0;
    return plan->high - c->state.discount;
}

void moved_pages_stop(App *app) {
    reclaim_cancel(app->moved_pages.reclaim);
    sd_event_source_disable_unref(app->moved_pages.timer);
    app->moved_pages = (MovedPages){ 0 };
}
