#include "enforce/moved-pages.h"

#include "base/log.h"
#include "base/timer.h"
#include "enforce/usage.h"
#include "kernel/sysmem.h"

/* Meanwhile memory.high still holds the new pages, so this bounds only how long the old ones are on top. */
#define POLL_INTERVAL (2 * USEC_PER_SEC)
/* While the app's size stays the same, the interval grows to about that of the watchdog's pings. */
#define POLL_INTERVAL_MAX (128 * USEC_PER_SEC)

static int sample_read(const MovedPages *pages, const AppProcesses *app, MovedPagesSample *ret) {
    AppUsage processes = app_usage_read(app->cgroup, app->main->pid);
    CgroupMemoryStat charged = { 0 };
    MemInfo memory = { 0 };

    /* After the processes: what is allocated in between must not look as if it were charged elsewhere. */
    int r = app->cgroup ? cgroup_read_memory_stat(app->cgroup, &charged) : 0;
    if (r < 0)
        return r;

    (void) meminfo_read(&memory);
    *ret = (MovedPagesSample){
        .high = pages->high,
        .swap_room = MIN(memory.swap_free, saturating_sub(pages->swap_max, processes.swap)),
        .anon = processes.anon,
        .swap = processes.swap,
        .charged_anon = charged.anon,
    };
    if (app->cgroup)
        (void) cgroup_read_u64(app->cgroup, "memory.swap.current", &ret->charged_swap);
    return 0;
}

static void on_paged_out(const ReclaimResult *result, void *userdata) {
    const Process *process = userdata;

    log_debug("Paged process %d out from %" PRIu64 "kB to %" PRIu64 "kB resident", process->pid,
              result->resident_before / KIB, result->resident_after / KIB);
}

bool moved_pages_look(MovedPages *pages, Worker *reclaimer, const AppProcesses *app) {
    bool was_over = pages->over;
    MovedPagesSample sample;

    if (pages->reclaim || sample_read(pages, app, &sample) < 0)
        return false;

    MovedPagesVerdict verdict = moved_pages_decide(&pages->state, &sample);
    bool resting = sample.anon / MIB == pages->anon / MIB && verdict.page_out == 0;

    pages->interval = resting ? MIN(4 * pages->interval, POLL_INTERVAL_MAX) : 0;
    pages->anon = sample.anon;
    pages->over = verdict.over;
    pages->negligible = verdict.negligible && app->cgroup;
    if (verdict.page_out > 0)
        (void) reclaim_start(reclaimer, app, verdict.page_out, on_paged_out, (void *) app->main,
                             &pages->reclaim);
    return pages->over && !was_over;
}

uint64_t moved_pages_follow(MovedPages *pages, const AppPlan *plan, sd_event *event,
                            sd_event_time_handler_t on_due, void *userdata) {
    bool changed = pages->high != plan->high;

    if (pages->negligible)
        return plan->high;
    if (changed)
        moved_pages_stop(pages);
    pages->high = plan->high;
    pages->swap_max = plan->swap_max;

    pages->interval = MAX(pages->interval, POLL_INTERVAL);
    bool waiting = pages->timer && sd_event_source_get_enabled(pages->timer, NULL) > 0;
    if (!waiting && plan->high != CGROUP_UNLIMITED)
        (void) timer_set(event, &pages->timer, changed ? 0 : now_usec() + pages->interval, on_due, userdata);
    return plan->high - pages->state.discount;
}

void moved_pages_stop(MovedPages *pages) {
    reclaim_cancel(pages->reclaim);
    sd_event_source_disable_unref(pages->timer);
    *pages = (MovedPages){ 0 };
}
